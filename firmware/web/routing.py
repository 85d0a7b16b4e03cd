"""Guards each request, and finds who answers it."""

from micropython import const

from firmware.part import Refusal
from firmware.runtime.log import explain, log
from firmware.runtime.memory.heaps import is_lack_of_memory
from firmware.web.login import check_password

if False:  # types only
    from collections.abc import Awaitable

    from firmware.hub import Hub
    from firmware.web.request import Request

# Where mDNS and routers put the dongle's name.
_HOME_DOMAINS = ("", "local", "fritz.box", "lan", "home", "home.arpa", "internal", "localdomain")
_LONGEST_RPC = const(256)


async def answer(request: "Request", others: "list[Request]") -> None:
    try:
        await request.read_head()
        reply = await _route(request, others)
        await reply
    except Exception as error:
        if request.answered:
            await request.break_off()
        elif request.method or request.unread:  # browsers also open connections that they never use
            await _refuse(request, error)
    else:
        await request.await_close()


async def _refuse(request: "Request", error: Exception) -> None:
    request.unread = b""
    if isinstance(error, Refusal):
        status, sentence, extra = error.args
    elif is_lack_of_memory(error):
        status, sentence, extra = 503, "short of memory", "Retry-After: 1\r\n"
    elif isinstance(error, (ValueError, EOFError)):
        status, sentence, extra = 400, str(error) or "the request is garbled or cut short", ""
    else:
        status, sentence, extra = 500, explain(error), ""
        log("web", sentence)
    await request.send_json({"error": sentence}, status, extra)
    if status != 408:
        await request.linger()


async def _route(request: "Request", others: "list[Request]") -> "Awaitable[None]":
    """Returns the sending of the answer, which has yet to begin."""
    from firmware.web import public
    from firmware.web.admin import admit
    from firmware.web.body import Body

    hub, path = request.hub, request.path
    if not _is_our_host(hub, request.headers.get("host", "localhost")):
        return public.refuse_host(request)
    if _is_cross_site(request):
        raise Refusal(403, "cross-site requests are refused", "")
    part = None
    for job in hub.jobs:
        if job.part and path in job.part.routes:
            part = job.part
    other = not part and path != "/api/reading" and path != "/api/status"
    is_call = other and (path == "/metrics" or path.startswith("/api/") and path != "/api/access")
    posts_rpc = part and request.method == "POST" and path.startswith("/rpc/")  # Shelly's calls only read
    writes = request.method != "GET" and request.method != "HEAD" and not posts_rpc
    if is_call or part and writes:
        return await admit(request, others)
    if writes:
        raise Refusal(405, "use GET", "Allow: GET, HEAD\r\n")
    if other:
        return public.serve(request)
    if hub.settings["admin.guard_readings"]:
        await check_password(request)
    if posts_rpc:  # the path names the call, but closing on an unread body would wipe out the answer
        await Body(request, _LONGEST_RPC).whole()
    if part:
        kind, pieces = part.serve(path, request.arguments())
        attach = "Content-Disposition: attachment\r\n" if "csv" in kind else ""
        return request.send(200, kind, pieces, attach)
    if path == "/api/status":
        return request.send_members(hub.status_members())
    return _send_reading(request)


async def _send_reading(request: "Request") -> None:
    pieces, age, oldest = request.hub.json, request.hub.age() or 0, request.arguments().get("max_age")
    if oldest is not None and not oldest.isdigit():
        raise ValueError("max_age is a whole number of seconds")
    if not pieces or oldest and age > int(oldest, 10):
        sentence = "the last reading is %d s old" % age if pieces else "no reading yet"
        raise Refusal(503, sentence, "Retry-After: 1\r\n")
    await request.send(200, "application/json", pieces, "Age: %d\r\n" % age, sum(map(len, pieces)))


def _is_our_host(hub: "Hub", host: str) -> bool:
    """Any other name may be a foreign site's, which its DNS now points at this address."""
    name = host.partition(":")[0].lower().rstrip(".")
    first, _, domain = name.partition(".")
    if first == hub.name and domain in _HOME_DOMAINS:
        return True
    ours = ("localhost", hub.settings["admin.hostname"].lower())
    return name.startswith("[") or name.replace(".", "").isdigit() or name != "" and name in ours


def _is_cross_site(request: "Request") -> bool:
    """Browsers send Sec-Fetch-Site only to secure addresses, so Origin and Referer count too."""
    headers = request.headers
    source = headers.get("origin")
    if request.path != "/":  # the page holds no data, and links may lead to it
        if headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
            return True
        source = headers.get("referer") if source is None else source
    return source is not None and source.partition("://")[2].partition("/")[0] != headers.get("host")
