/* VST 3: the module's entry points, its factory, and the lifetime of an effect. */
#include "vst3.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char VENDOR[] = "rtsep", CATEGORY[] = "Audio Module Class", SUBCATEGORIES[] = "Fx|Restoration";
static const char SDK_VERSION[] = "VST 3.7.0";

static void write_id(char *bytes, const uint32_t *words) {
#ifdef _WIN32
    static const int order[16] = {3, 2, 1, 0, 5, 4, 7, 6, 8, 9, 10, 11, 12, 13, 14, 15}; /* as in a GUID */
#else
    static const int order[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
#endif
    for (int i = 0; i < 16; i++)
        bytes[order[i]] = (char)(words[i / 4] >> (24 - 8 * (i % 4)));
}

static bool is_id(const char *bytes, const uint32_t *words) {
    char wanted[16];
    write_id(wanted, words);
    return !memcmp(bytes, wanted, sizeof wanted);
}

void to_utf16(Utf16 *target, size_t length, const char *text) {
    const unsigned char *next = (const unsigned char *)text;
    size_t done = 0;
    while (*next && done + 2 < length) {
        int following = *next < 0x80 ? 0 : *next < 0xE0 ? 1 : *next < 0xF0 ? 2 : 3;
        uint32_t code = *next++ & (following ? 0x3F >> following : 0x7F);
        for (; following && *next; following--)
            code = code << 6 | (*next++ & 0x3F);
        if (code > 0xFFFF)
            target[done++] = (Utf16)(0xD800 + ((code - 0x10000) >> 10));
        target[done++] = (Utf16)(code > 0xFFFF ? 0xDC00 + (code & 0x3FF) : code);
    }
    target[done] = 0;
}

Result accept_object(void *self, void *object) {
    return YES;
}

Result effect_query(void *self, const char *id, void **found) {
    Effect *effect = effect_of(self);
    const bool is_component = is_id(id, ID_UNKNOWN) || is_id(id, ID_PLUGIN_BASE) || is_id(id, ID_COMPONENT);
    *found = is_component                  ? &effect->component
             : is_id(id, ID_PROCESSOR)     ? &effect->processor
             : is_id(id, ID_CONTROLLER)    ? &effect->controller
             : is_id(id, ID_CONTEXT_NEEDS) ? &effect->context_needs
                                           : NULL;
    if (!*found)
        return NO_INTERFACE;
    effect_retain(self);
    return YES;
}

uint32_t effect_retain(void *self) {
    return ++effect_of(self)->references;
}

uint32_t effect_release(void *self) {
    Effect *effect = effect_of(self);
    const uint32_t left = --effect->references;
    if (!left) {
        terminate(self);
        plugin_free(effect->plugin);
        free(effect);
    }
    return left;
}

static uint32_t needs_no_context(void *self) {
    return 0;
}

static const ContextNeedsTable context_needs_table = {{effect_query, effect_retain, effect_release}, needs_no_context};

static Result create(void *self, const char *class_id, const char *interface_id, void **created) {
    *created = NULL;
    Effect *effect = is_id(class_id, preset.vst3_id) ? calloc(1, sizeof *effect) : NULL;
    if (!effect)
        return NO_INTERFACE;
    effect->component = (Interface){&component_table, effect};
    effect->processor = (Interface){&processor_table, effect};
    effect->controller = (Interface){&controller_table, effect};
    effect->context_needs = (Interface){&context_needs_table, effect};
    effect->references = 1;
    effect->samplerate = 44100;
    settings_init(&effect->heard);
    settings_init(&effect->shown);
    arrange_speakers(effect);
    const Result result = effect_query(&effect->component, interface_id, created);
    effect_release(&effect->component);
    return result;
}

static Result factory_query(void *self, const char *id, void **found) {
    const bool known =
        is_id(id, ID_UNKNOWN) || is_id(id, ID_FACTORY) || is_id(id, ID_FACTORY_2) || is_id(id, ID_FACTORY_3);
    *found = known ? self : NULL;
    return known ? YES : NO_INTERFACE;
}

static uint32_t always_one(void *self) {
    return 1;
}

static int32_t class_count(void *self) {
    return 1;
}

static Result factory_info(void *self, FactoryInfo *info) {
    *info = (FactoryInfo){.flags = FACTORY_UNICODE};
    strcpy(info->vendor, VENDOR);
    return YES;
}

static Result class_info(void *self, int32_t index, ClassInfo *info) {
    *info = (ClassInfo){.cardinality = MANY_INSTANCES};
    write_id(info->id, preset.vst3_id);
    strcpy(info->category, CATEGORY);
    snprintf(info->name, sizeof info->name, "%s", preset.title);
    return index == 0 ? YES : INVALID_ARGUMENT;
}

static Result class_info_2(void *self, int32_t index, ClassInfo2 *info) {
    memset(info, 0, sizeof *info);
    strcpy(info->subcategories, SUBCATEGORIES);
    strcpy(info->vendor, VENDOR);
    snprintf(info->version, sizeof info->version, "%s", preset.version);
    strcpy(info->sdk_version, SDK_VERSION);
    return class_info(self, index, &info->basics);
}

static Result class_info_unicode(void *self, int32_t index, ClassInfoUnicode *info) {
    *info = (ClassInfoUnicode){.cardinality = MANY_INSTANCES};
    write_id(info->id, preset.vst3_id);
    strcpy(info->category, CATEGORY);
    strcpy(info->subcategories, SUBCATEGORIES);
    to_utf16(info->name, 64, preset.title);
    to_utf16(info->vendor, 64, VENDOR);
    to_utf16(info->version, 64, preset.version);
    to_utf16(info->sdk_version, 64, SDK_VERSION);
    return index == 0 ? YES : INVALID_ARGUMENT;
}

static const FactoryTable factory_table = {
    .unknown = {factory_query, always_one, always_one},
    .factory_info = factory_info,
    .class_count = class_count,
    .class_info = class_info,
    .create = create,
    .class_info_2 = class_info_2,
    .class_info_unicode = class_info_unicode,
    .set_host_context = accept_object,
};

EXPORTED void *GetPluginFactory(void) {
    static const FactoryTable *factory = &factory_table;
    return &factory;
}

#if defined(__APPLE__)
#define ENTER bundleEntry
#define LEAVE bundleExit
#else
#define ENTER ModuleEntry /* Windows needs neither */
#define LEAVE ModuleExit
#endif

EXPORTED bool ENTER(void *module) {
    return true;
}

EXPORTED bool LEAVE(void) {
    return true;
}
