"""Answers on loopback as pynordpool expects of Nord Pool. No test calls the real service."""

import json
import threading
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit
from zoneinfo import ZoneInfo

CET = ZoneInfo("Europe/Oslo")


def per_mwh(start):
    """Some are negative, one is zero, and no two of a day are the same."""
    return Decimal(start // 900 % 101 - 20) * Decimal("3.17")


def starts_of(day, step=900):
    """The Unix times of a Central European day's steps."""
    first, end = (int(datetime.combine(day + timedelta(days), time(), CET).timestamp()) for days in (0, 1))
    return range(first, end, step)


def _text(seconds):
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


class NordPool(HTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.step = 900
        self.unpublished, self.missing = set(), set()  # days; Unix times
        self.asked = []
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()

    def prices(self, day, area, currency):
        starts = starts_of(day, self.step)
        entries = [
            {
                "deliveryStart": _text(start),
                "deliveryEnd": _text(start + self.step),
                "entryPerArea": {area: float(per_mwh(start))},
            }
            for start in starts
            if start not in self.missing
        ]
        return {
            "deliveryDateCET": day.isoformat(),
            "updatedAt": _text(starts[0] - 11 * 3600),
            "currency": currency,
            "exchangeRate": 1,
            "multiAreaEntries": entries,
            "blockPriceAggregates": [],
            "areaAverages": [{"areaCode": area, "price": 95.1}],
            "areaStates": [{"state": "Final", "areas": [area]}],
        }


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        query = dict(parse_qsl(urlsplit(self.path).query))
        asked = date.fromisoformat(query["date"]), query["deliveryArea"], query["currency"]
        self.server.asked.append(asked)
        body = b"" if asked[0] in self.server.unpublished else json.dumps(self.server.prices(*asked)).encode()
        self.send_response(200 if body else 204)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
