"""Which port each controller is on, as devices come and go."""

import math
import time
from contextlib import suppress

from rtsep.control.confirm_by_repeat import Confirmer
from rtsep.control.midi.controller import Controller, ControllerSetup
from rtsep.control.midi.ports import AUTO, VIRTUAL, MidiPort, MidiSystem, find_ports, no_such_port
from rtsep.control.midi.profile import DEFAULT_PROFILE, Profile, load_profile, load_profiles, pick_profile
from rtsep.control.targets import may_be_misspelt
from rtsep.errors import RtsepError, suggest
from rtsep.files.names import name_key
from rtsep.model.parameters import ParameterStore
from rtsep.notices import Notify

_SETTLE_S = 0.2  # what is sent sooner after connecting can be lost, so the lights are sent twice


class MidiHotplug:
    """Nothing tells of an unplugged device, and its port stays deaf when it returns. So `scan` compares names."""

    def __init__(self, store: ParameterStore, notify: Notify, system: MidiSystem) -> None:
        self.controllers: tuple[Controller, ...] = ()
        self.automatic = False  # take every port that has a profile
        self._store = store
        self._notify = notify
        self._system = system
        self._confirmer = Confirmer(store, notify)
        self._failures: dict[Controller, str] = {}
        self._greet_again_s: dict[Controller, float] = {}
        self._default = load_profile(DEFAULT_PROFILE)
        self._profiles, problems = load_profiles()
        for problem in problems:
            notify(problem, "warning")

    def add(self, setup: ControllerSetup, *, wait: bool) -> None:
        """Without `wait`, a port that is missing or does not open is an error."""
        if setup.port == AUTO:
            was_automatic, self.automatic = self.automatic, True
            self.scan()
            if not (was_automatic or self.controllers):
                self._notify(
                    "MIDI: waiting for a known controller to be plugged in.", "info", until=lambda: self.controllers
                )
            return
        controller, ports = self._new_controller(setup), self._system.inputs()
        if not wait and not self._connect(controller, ports):
            raise no_such_port(setup.port, self._free(ports))
        self.controllers += (controller,)
        self._keep_connected(controller, ports)
        if not controller.connections:
            self._notify(
                f"MIDI: waiting for '{setup.port}' to be plugged in.", "warning", until=lambda: controller.connections
            )

    def scan(self) -> None:
        ports = self._system.inputs()
        for controller in self.controllers:
            if controller.setup.port != VIRTUAL and any(c.port not in ports for c in controller.connections):
                self._lose(controller)
            self._keep_connected(controller, ports)
        if self.automatic:
            self._discover(ports)

    def close(self) -> None:
        for controller in self.controllers:
            controller.disconnect()

    def _lose(self, controller: Controller) -> None:
        text = f"MIDI: {controller.name} was unplugged. Plug it in again to go on using it."
        controller.disconnect()
        self._notify(text, "warning", until=lambda: controller.connections)

    def _discover(self, ports: list[MidiPort]) -> None:
        for part in (part for profile in self._profiles for part in profile.ports):
            # One whose port will not open is still trying it.
            waiting = [c.setup.port for c in self.controllers if not c.connections]
            claimed = {port for name in waiting for port in find_ports(name, ports)}
            if set(self._free(find_ports(part, ports))) - claimed:
                controller = self._new_controller(ControllerSetup(part))
                self.controllers += (controller,)
                self._keep_connected(controller, ports)

    def _new_controller(self, setup: ControllerSetup) -> Controller:
        profile = load_profile(setup.profile) if setup.profile else self._profile_for(setup.port)
        return Controller(setup, profile, self._store, self._confirmer)

    def _profile_for(self, port: str) -> Profile:
        return pick_profile(port, self._profiles) or self._default

    def _free(self, ports: list[MidiPort]) -> list[MidiPort]:
        taken = {connection.port for controller in self.controllers for connection in controller.connections}
        return [port for port in ports if port not in taken]

    def _keep_connected(self, controller: Controller, ports: list[MidiPort]) -> None:
        """A port that fails is reported once, and tried again at each scan."""
        try:
            if controller.connections or self._connect(controller, ports):
                self._connect_outputs(controller)
            self._failures.pop(controller, None)
        except RtsepError as error:
            if self._failures.get(controller) != str(error):
                self._failures[controller] = str(error)
                self._notify(str(error), "warning", until=lambda: controller not in self._failures)

    def _connect(self, controller: Controller, ports: list[MidiPort]) -> bool:
        if controller.setup.port == VIRTUAL:
            chosen = self._system.virtual_ports()
        else:
            chosen = self._free(find_ports(controller.setup.port, ports))[:1]
        if not chosen:
            return False
        controller.connections = tuple(map(self._system.open, chosen))
        if controller.setup.profile is None:
            controller.use_profile(self._profile_for(controller.name))
        with suppress(RtsepError):  # what it extends may depend on the port; if the file is spoilt, it stays as it was
            controller.use_profile(load_profile(controller.profile.path, controller.name))
        self._notify(f"MIDI: connected to {controller.name}, with the profile {controller.profile.name}.", "info")
        self._check_targets(controller.profile)
        return True

    def _connect_outputs(self, controller: Controller) -> None:
        def suits(name: str) -> bool:
            return name_key(controller.setup.port) in name_key(name) or controller.profile.suits(name)

        for connection in controller.connections:
            # A device's output may appear later than its input.
            wanted = connection.output is None and (controller.wants_output or connection.port.name == VIRTUAL)
            if wanted and self._system.open_output(connection, suits):
                controller.greet()
                self._greet_again_s[controller] = time.monotonic() + _SETTLE_S
        if time.monotonic() >= self._greet_again_s.get(controller, math.inf):
            del self._greet_again_s[controller]
            controller.greet()

    def _check_targets(self, profile: Profile) -> None:
        for target in dict.fromkeys(mapping.target for mapping in profile.mappings):
            if may_be_misspelt(target, self._store):
                nearest = suggest(target, (parameter.name for parameter in self._store))
                self._notify(f"{profile.path}: target '{target}' does not exist at present. {nearest}", "warning")
