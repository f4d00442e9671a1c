/* The part of VST 3's binary interface that the plugin uses. An interface is a pointer to a table of functions. */
#pragma once

#include <stdint.h>

typedef int32_t Result;
typedef uint16_t Utf16;

#ifdef _WIN32
#define NO_INTERFACE ((Result)0x80004002)
#define INVALID_ARGUMENT ((Result)0x80070057)
#define NOT_IMPLEMENTED ((Result)0x80004001)
#else
enum { NO_INTERFACE = -1, INVALID_ARGUMENT = 2, NOT_IMPLEMENTED = 3 };
#endif
enum { YES = 0, NO = 1 };

enum { MEDIA_AUDIO = 0, DIRECTION_INPUT = 0, DIRECTION_OUTPUT = 1, SAMPLES_32_BIT = 0 };
enum { BUS_MAIN = 0, BUS_AUXILIARY = 1, BUS_DEFAULT_ACTIVE = 1, SPEAKER_MONO = 1 << 19 };
enum { PARAMETER_CAN_AUTOMATE = 1, PARAMETER_IS_BYPASS = 1 << 16, VALUES_CHANGED = 1 << 2 };
enum { FACTORY_UNICODE = 1 << 4, MANY_INSTANCES = INT32_MAX, TEXT_LENGTH = 128 };

#define ID_UNKNOWN ((const uint32_t[]){0x00000000, 0x00000000, 0xC0000000, 0x00000046})
#define ID_PLUGIN_BASE ((const uint32_t[]){0x22888DDB, 0x156E45AE, 0x8358B348, 0x08190625})
#define ID_FACTORY ((const uint32_t[]){0x7A4D811C, 0x52114A1F, 0xAED9D2EE, 0x0B43BF9F})
#define ID_FACTORY_2 ((const uint32_t[]){0x0007B650, 0xF24B4C0B, 0xA464EDB9, 0xF00B2ABB})
#define ID_FACTORY_3 ((const uint32_t[]){0x4555A2AB, 0xC1234E57, 0x9B122910, 0x36878931})
#define ID_COMPONENT ((const uint32_t[]){0xE831FF31, 0xF2D54301, 0x928EBBEE, 0x25697802})
#define ID_PROCESSOR ((const uint32_t[]){0x42043F99, 0xB7DA453C, 0xA569E79D, 0x9AAEC33D})
#define ID_CONTROLLER ((const uint32_t[]){0xDCD7BBE3, 0x7742448D, 0xA874AACC, 0x979C759E})
#define ID_CONTEXT_NEEDS ((const uint32_t[]){0x2A654303, 0xEF764E3D, 0x95B5FE83, 0x730EF6D0})

typedef struct {
    char vendor[64], url[256], email[128];
    int32_t flags;
} FactoryInfo;

typedef struct {
    char id[16];
    int32_t cardinality;
    char category[32], name[64];
} ClassInfo;

typedef struct {
    ClassInfo basics;
    uint32_t flags;
    char subcategories[128], vendor[64], version[64], sdk_version[64];
} ClassInfo2;

typedef struct {
    char id[16];
    int32_t cardinality;
    char category[32];
    Utf16 name[64];
    uint32_t flags;
    char subcategories[128];
    Utf16 vendor[64], version[64], sdk_version[64];
} ClassInfoUnicode;

typedef struct {
    int32_t media, direction, channels;
    Utf16 name[TEXT_LENGTH];
    int32_t kind;
    uint32_t flags;
} BusInfo;

typedef struct {
    uint32_t id;
    Utf16 title[TEXT_LENGTH], short_title[TEXT_LENGTH], unit[TEXT_LENGTH];
    int32_t steps;
    double initial_position;
    int32_t group, flags;
} ParameterInfo;

typedef struct {
    int32_t mode, sample_size, most_frames;
    double samplerate;
} ProcessSetup;

typedef struct {
    int32_t channels;
    uint64_t silent_channels;
    float **buffers;
} Bus;

/* Every table starts with these. */
typedef struct {
    Result (*query)(void *, const char *id, void **found);
    uint32_t (*retain)(void *);
    uint32_t (*release)(void *);
} Unknown;

typedef const struct {
    Unknown unknown;
    Result (*read)(void *, void *buffer, int32_t bytes, int32_t *done);
    Result (*write)(void *, const void *buffer, int32_t bytes, int32_t *done);
} * Stream;

typedef const struct {
    Unknown unknown;
    uint32_t (*parameter_id)(void *);
    int32_t (*point_count)(void *);
    Result (*point)(void *, int32_t index, int32_t *frame, double *position);
} * Queue;

typedef const struct {
    Unknown unknown;
    int32_t (*queue_count)(void *);
    Queue *(*queue)(void *, int32_t index);
} * Changes;

typedef const struct {
    Unknown unknown;
    void (*edits[3])(void); /* for a plugin with a window of its own */
    Result (*restart)(void *, int32_t reasons);
} * Handler;

typedef struct {
    int32_t mode, sample_size, frames, input_count, output_count;
    Bus *inputs, *outputs;
    Changes *changes;
    void *output_changes, *events, *output_events, *context;
} ProcessData;

typedef struct {
    Unknown unknown;
    Result (*factory_info)(void *, FactoryInfo *);
    int32_t (*class_count)(void *);
    Result (*class_info)(void *, int32_t index, ClassInfo *);
    Result (*create)(void *, const char *class_id, const char *interface_id, void **created);
    Result (*class_info_2)(void *, int32_t index, ClassInfo2 *);
    Result (*class_info_unicode)(void *, int32_t index, ClassInfoUnicode *);
    Result (*set_host_context)(void *, void *context);
} FactoryTable;

typedef struct {
    Unknown unknown;
    Result (*initialize)(void *, void *context);
    Result (*terminate)(void *);
    Result (*controller_class)(void *, char *id);
    Result (*set_io_mode)(void *, int32_t mode);
    int32_t (*bus_count)(void *, int32_t media, int32_t direction);
    Result (*bus_info)(void *, int32_t media, int32_t direction, int32_t index, BusInfo *);
    Result (*routing)(void *, void *input, void *output);
    Result (*activate_bus)(void *, int32_t media, int32_t direction, int32_t index, uint8_t on);
    Result (*set_active)(void *, uint8_t on);
    Result (*set_state)(void *, Stream *);
    Result (*get_state)(void *, Stream *);
} ComponentTable;

typedef struct {
    Unknown unknown;
    Result (*set_arrangements)(void *, const uint64_t *inputs, int32_t input_count, const uint64_t *outputs,
                               int32_t output_count);
    Result (*get_arrangement)(void *, int32_t direction, int32_t index, uint64_t *speakers);
    Result (*can_process)(void *, int32_t sample_size);
    uint32_t (*latency)(void *);
    Result (*set_up)(void *, const ProcessSetup *);
    Result (*set_processing)(void *, uint8_t on);
    Result (*process)(void *, ProcessData *);
    uint32_t (*tail)(void *);
} ProcessorTable;

typedef struct {
    Unknown unknown;
    Result (*initialize)(void *, void *context);
    Result (*terminate)(void *);
    Result (*set_component_state)(void *, Stream *);
    Result (*set_state)(void *, Stream *);
    Result (*get_state)(void *, Stream *);
    int32_t (*parameter_count)(void *);
    Result (*parameter_info)(void *, int32_t index, ParameterInfo *);
    Result (*text_of)(void *, uint32_t id, double position, Utf16 *text);
    Result (*read_text)(void *, uint32_t id, const Utf16 *text, double *position);
    double (*to_value)(void *, uint32_t id, double position);
    double (*to_position)(void *, uint32_t id, double value);
    double (*get_position)(void *, uint32_t id);
    Result (*set_position)(void *, uint32_t id, double position);
    Result (*set_handler)(void *, Handler *);
    void *(*create_view)(void *, const char *name);
} ControllerTable;

typedef struct {
    Unknown unknown;
    uint32_t (*needs)(void *);
} ContextNeedsTable;
