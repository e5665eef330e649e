#!/usr/bin/env python3
"""Keeps a SQLite cache of rows, by their column id, from the feed of cache.yaml.

    cache.py BROKER_URL CACHE_FILE      (needs pika)
"""
import json
import sqlite3
import sys
import time

import pika


def apply(cache, change):
    table = change["source"]["schema"] + "." + change["source"]["table"]
    if change["op"] == "t":
        cache.execute("DELETE FROM cache WHERE source = ?", [table])
    elif "id" not in (change["after"] or change["before"]):
        return  # This cache has no key for such a table.
    elif change["op"] == "d":
        cache.execute("DELETE FROM cache WHERE source = ? AND id = ?", [table, change["before"]["id"]])
    else:  # c, u and r all say what the row is now. So a repeated message does no harm.
        row = change["after"]
        cache.execute("REPLACE INTO cache VALUES (?, ?, ?)", [table, row["id"], json.dumps(row)])


def consume(url, cache):
    channel = pika.BlockingConnection(pika.URLParameters(url)).channel()
    channel.queue_declare("cache", durable=True)
    channel.queue_bind("cache", "amq.topic", "public.#")
    channel.basic_qos(prefetch_count=500)
    unsaved = []
    for delivery, _, body in channel.consume("cache", inactivity_timeout=0.05):
        if delivery:
            apply(cache, json.loads(body))
            unsaved.append(delivery.delivery_tag)
        if unsaved and (not delivery or len(unsaved) == 500):
            cache.commit()  # First, so that a crash repeats messages and loses none.
            channel.basic_ack(unsaved[-1], multiple=True)
            unsaved.clear()


def main(url, path):
    cache = sqlite3.connect(path)
    cache.execute("PRAGMA journal_mode = WAL")
    cache.execute("CREATE TABLE IF NOT EXISTS cache (source, id, row, PRIMARY KEY (source, id))")
    while True:
        try:
            consume(url, cache)
        except pika.exceptions.AMQPError as error:
            print("connecting again:", repr(error), file=sys.stderr)
            time.sleep(1)


if __name__ == "__main__":
    main(*sys.argv[1:])
