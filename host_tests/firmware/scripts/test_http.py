"""A script's HTTP request, against a server on loopback."""

import json

import pytest

from host_tests.firmware.scripts.support import RUNNING
from host_tests.support.system import free_port

ASKS = """
    import dongle

    async def run():
        answer = await dongle.request({})
        print("answer", (answer.status, answer.body))
    """
OK = b"HTTP/1.1 200 OK\r\n"


def stays_open(text):
    def answer(handler):
        handler.wfile.write(text)
        handler.server.closing.wait()

    return answer


def test_requests_and_the_answers_of_all_sorts_of_servers(scripted, peer):
    def ask(arguments):
        count = len(scripts.printed("answer"))
        scripts.put("asks", ASKS.format(arguments))
        return scripts.wait_for_print("answer", count + 1)

    scripts = scripted(speed=10)
    scripts.device.set_dns({"plug.test": "127.0.0.1"})
    url = f"http://plug.test:{peer.server_port}"
    assert ask(f"'post', '{url}?a=b c&d=é#e', body={{'text': 'é'}}, headers={{'X-Key': 7}}") == (200, b"")
    [(method, path, headers, body)] = peer.calls
    assert (method, path, json.loads(body)) == ("POST", "/?a=b%20c&d=%C3%A9", {"text": "é"})
    assert headers == {
        "Host": url.removeprefix("http://"),
        "Content-Length": str(len(body)),
        "Content-Type": "application/json",
        "X-Key": "7",
    }
    for peer.answer, wanted in (
        (b"HTTP/1.0 404 Not Found\n\nuntil the end", (404, b"until the end")),
        (stays_open(OK + b"content-length: 2\r\n\r\nhi"), (200, b"hi")),
        (stays_open(b"HTTP/1.1 204 No Content\r\n\r\n"), (204, b"")),
        (OK + b"Cookie: " + b"c" * 5000 + b"\r\n\r\n" + b"x" * 9000, (200, b"x" * 2000)),
        (OK + b"Content-Length: 9\r\n\r\nshort", (0, b"the answer broke off")),
        (b"SSH-2.0-OpenSSH\r\n", (0, b"the answer is not HTTP")),
    ):
        assert ask(f"'GET', '{url}/'") == wanted
    assert ask("'GET', 'http://nowhere.test/'") == (0, b"cannot find nowhere.test")
    assert ask(f"'GET', 'http://127.0.0.1:{free_port()}/'")[0] == 0


@pytest.mark.long
def test_a_dead_server_costs_no_reading_and_piles_nothing_up(scripted, peer):
    source = f"""
        import dongle

        def on_reading(reading):
            dongle.request("GET", "http://{peer.address}/")  # not awaited
            print("uptime", dongle.uptime())

        async def run():
            print("answer", tuple(await dongle.request("GET", "http://{peer.address}/")))
        """
    peer.answer = stays_open(b"")
    scripts = scripted()
    device = scripts.device
    scripts.put("eager", source)
    assert scripts.wait_for_print("answer") == (0, b"no answer in time")
    scripts.wait_for_print("uptime", 30)
    uptimes = scripts.printed("uptime")
    assert max(later - earlier for earlier, later in zip(uptimes, uptimes[1:])) <= 2
    assert 2 <= len(peer.calls) <= 2 + len(uptimes) // 10 and device.uart_dropped == 0
    assert scripts.reports() == {"eager": RUNNING}
    scripts.remove("eager")
    device.run_for(1)
    calls = len(peer.calls)
    device.run_for(25)
    assert len(peer.calls) == calls  # those that waited are dropped
