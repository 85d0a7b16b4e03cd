"""Takes a backup in pieces, and stages it merged with what is here. docs/backup.md has the rules."""

import json

from firmware.backup.pieces import DAMAGED, STATE_FILES, Reader
from firmware.backup.stage import DRAFT, Stage
from firmware.runtime.log import explain

if False:  # types only
    from firmware.backup.history import Plan
    from firmware.backup.pieces import Read
    from firmware.hub import Hub


async def receive(hub: "Hub", read: "Read", may_drop_journal: bool) -> dict:
    """Returns what the owner should know. ValueError refuses the backup, and nothing has changed then."""
    from firmware.runtime.flash import remove_folder
    from firmware.update import slots

    if slots.load()["state"] == "on trial":  # the restart would count against it
        raise ValueError("the last update is still on trial; try again in two minutes")
    source, stage = Reader(read), Stage(hub, may_drop_journal)
    await source.open()
    try:
        try:
            await remove_folder(hub, DRAFT)
            answer = await _stage(hub, source, stage)
            stage.commit()
        finally:
            try:
                stage.close()
            finally:
                await remove_folder(hub, DRAFT)
    except OSError as error:
        raise ValueError("the restore failed: " + explain(error))
    return answer


async def _stage(hub: "Hub", source: Reader, stage: Stage) -> dict:
    from firmware.backup import pages
    from firmware.backup.own_quarters import stage_own_quarters
    from firmware.backup.scripts import stage_scripts

    head, changes = await _take_settings(hub, source)
    plan = await _take_states(hub, source, stage, head)
    await _stage_contracts(source, stage)
    await stage_scripts(source, stage)
    await pages.stage_prices(source, stage)
    await pages.stage_days(source, stage, plan.own_days_before)
    await pages.stage_registers(source, stage)
    await pages.stage_quarters(source, stage, plan.first_week)
    await source.close()
    await stage_own_quarters(stage, plan)
    return await _stage_settings(hub, stage, head, changes)


async def _take_settings(hub: "Hub", source: Reader) -> "tuple[dict, dict]":
    """The backup's head, and the settings that differ from this dongle's."""
    head, changes = await source.take(b"H"), {}
    if not head:
        raise ValueError(DAMAGED)
    while data := await source.take(b"S"):
        key, value = json.loads(data)
        if hub.settings.get(key) != value:
            changes[key] = value
    return json.loads(head), changes


async def _take_states(hub: "Hub", source: Reader, stage: Stage, head: dict) -> "Plan":
    from firmware.backup.history import plan_history
    from firmware.backup.peaks import stage_peaks

    hub.emit("on_save")
    guard = {}
    while data := await source.take(b"J"):
        name, contents = json.loads(data)
        if name == "guard":
            guard = contents
        elif name in STATE_FILES:
            await stage_peaks(stage, name, contents)
    return await plan_history(hub, stage, head, guard)


async def _stage_settings(hub: "Hub", stage: Stage, head: dict, changes: dict) -> dict:
    from firmware.backup.settings import missing_secrets, take_over
    from firmware.settings.store import with_changes

    taken, complaints = take_over(hub.settings, changes, head["id"])
    await stage.save("settings", with_changes(taken))
    secrets = missing_secrets(hub.settings, taken, head["secrets"])
    return {"id": head["id"], "secrets": secrets, "left_out": complaints, "restarting": True}


async def _stage_contracts(source: Reader, stage: Stage) -> None:
    """Both lists rise by date. Of two contracts for one date, the backup's stays."""
    from firmware.prices import contracts

    own = contracts.stored()
    waiting = next(own, None)
    while True:
        data = await source.take(b"C")
        date = json.loads(data)["from"] if data else "9999"
        while waiting and waiting["from"] <= date:
            if waiting["from"] != date:
                await stage.write(contracts.PATH, json.dumps(waiting).encode() + b"\n")
            waiting = next(own, None)
        if not data:
            return
        await stage.write(contracts.PATH, data + b"\n")
