"""What the page's script does, without a browser, and jobs for the app's workers."""

import json
import os
import re
from contextlib import closing
from html import unescape
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlencode, urlsplit

PATIENCE = 300
"""Seconds. It is reached only by a test that would otherwise hang."""


class Client:
    def __init__(self, address):
        self.address, self.port = address, urlsplit(address).port

    def connect(self):
        return closing(HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE))

    def request(self, path, body=None, **headers):
        with self.connect() as connection:
            connection.request("GET" if body is None else "POST", path, body, headers)
            response = connection.getresponse()
            response.text = response.read().decode()
            return response

    def upload(self, name, data, what="history"):
        reply = json.loads(self.request(f"/upload/{what}?{urlencode({'name': name})}", data).text)
        return dict(reply["entries"]) if "entries" in reply else reply

    def ask(self, fields, name="answer"):
        """The messages merged into one, with each part's HTML under its name."""
        reply = {}
        for line in self.request(f"/ask/{name}", urlencode(fields, doseq=True)).text.split("\n"):
            message = json.loads(line or "{}")
            reply |= {message.pop("part"): message.pop("html"), **message} if "part" in message else message
        return reply


def text_of(html):
    return " ".join(unescape(re.sub(r"<[^>]*>", "", re.sub(r"</(t[dh]|d[td]|li)>", " ", html))).split())


def tell_process(send):
    send(os.getpid())


def hog(*arguments):
    """Holds the interpreter for hours, as a solver may."""
    arguments[-1]({"process": os.getpid()})
    sum(range(10**13))


def read_standard_input(send):
    send(os.path.samestat(os.fstat(0), Path(os.devnull).stat()) and "nothing")


def die(send):
    os._exit(1)


def stumble(send):
    print("This must not reach the results.")
    raise KeyError("slip")
