"""The functions and classes that are seldom needed beside the rest of their file; see outline.py.

Each line becomes a module, so what it names has to be in one file or linked into one package. A method
leaves a stub of about 50 bytes behind, so moving one of a few lines gains nothing.
"""

_LIBRARY = (
    # Setting a decoder up, and a meter's first message
    ("session.py:Session.__init__", "timestamps.py:Zone.__init__"),
    ("obis.py:parse_code",),
    ("reading.py:Reading._sort_names",),
    ("fields.py:describe find_rank",),
    ("ascii/parser.py:look_up _find_block_end", "ascii/frame.py:Framer._make_room"),
    # What only some meters send
    ("mapping.py:_add_thresholds_and_fallbacks _has_fuses",),
    ("mapping.py:_join_clock _add_breaker",),
    ("totals.py:_is_whole_total",),
    ("cosem/items.py:_read_described",),
    ("cosem/layout.py:Layout.find_scales",),
    ("cosem/layout.py:describe_unknown",),
    ("dlms/stream.py:Stream._take_bare Stream._take_wrapped",),
    ("dlms/stream.py:Stream._is_remains",),
    ("openings.py:meet_other",),
)
_AT_THE_START = (
    ("app.py:_make_hub _start", "hub.py:Hub.__init__"),
    ("runtime/resets.py:record_reset", "runtime/clock.py:Clock.__init__"),
    ("runtime/memory/budget.py:prepare_start claim_heap",),
    ("runtime/memory/shedding.py:_watch",),
    ("hardware/power.py:Power.__init__ Power._count Power.tune",),
    ("hardware/pins.py:faults assign _safe_wiring",),
    ("settings/store.py:load forget",),
    ("meter/port.py:Meter.__init__", "meter/baselines.py:load_state"),
    ("meter/baselines.py:add_new",),
    ("net/wifi.py:Wifi.__init__ Wifi._start_radio", "net/station.py:Station.__init__"),
    ("outputs/capacity.py:Capacity.__init__",),
    ("update/trial.py:_hold_trial",),
    ("update/trial.py:_review",),
)
_NOW_AND_THEN = (
    ("runtime/storage.py:load",),
    ("app.py:_follow_settings",),
    ("runtime/memory/network.py:room_for_thread room_for_handshake room_for_radio longest_message",),
    ("runtime/memory/garbage.py:all_garbage",),
    ("hardware/panel.py:Panel._follow_press",),
    ("meter/baselines.py:judge accept_held describe_held",),
    ("meter/port.py:Meter.status Meter._hint",),
    ("settings/ratios.py:ratio",),
    ("net/blocking.py:in_thread resolve", "net/ntp.py:_ask_server"),
    ("net/wifi.py:Wifi._pause Wifi._is_worth_moving",),
    ("mqtt/connection.py:Connection.__init__ Connection.open Connection.subscribe",),
    ("journal/backlog.py:Backlog",),
    ("journal/outbox.py:Outbox._drain",),
    ("journal/weeks.py:make note",),
    ("journal/days.py:read write",),
    ("journal/delta.py:apply",),
    ("journal/quarters.py:Quarters.catch_up",),
    ("journal/quarters.py:Quarters.serve",),
    ("outputs/homeassistant.py:_summary",),
    ("outputs/listener.py:Listener._admit Listener._attend Listener._free_a_socket Listener._close",),
    ("outputs/modbus.py:Modbus.attend",),
    ("outputs/shelly.py:Shelly._answer_datagram Shelly._result Shelly.serve",),
    ("outputs/shelly_status.py:device_info",),
)
# The steps of a request, each of which can make way for the next
_IN_A_REQUEST = (
    ("web/request.py:Request.read_head Request._take_request_line Request._take_header",),
    ("web/request.py:Request.send Request._flush _as_json",),
    ("web/request.py:Request.linger Request.break_off",),
    ("web/routing.py:_is_our_host _is_cross_site",),
    ("web/routing.py:_refuse",),
    ("web/routing.py:_send_reading",),
    ("web/login.py:_verify",),
    ("web/settings_api.py:form",),
    ("outputs/metrics.py:_exposition",),
    ("journal/days.py:answer",),
    ("journal/usage.py:answer",),
    ("runtime/memory/heaps.py:describe_heaps",),
    ("prices/store.py:answer",),
    ("prices/upload.py:_parse",),
    ("prices/upload.py:_check",),
    ("prices/upload.py:_draft",),
)
RARE = _LIBRARY + _AT_THE_START + _NOW_AND_THEN + _IN_A_REQUEST
