# Runs each line of standard input as SQL in an embedded ClickHouse, and prints its time and rows as a line of JSON.
import sys
import time

from chdb import session

database = session.Session(sys.argv[1])
for sql in sys.stdin:
    started = time.perf_counter()
    lines = database.query(sql, "JSONCompactEachRow").bytes().decode().splitlines()
    print('{"ms": %f, "rows": [%s]}' % (1000 * (time.perf_counter() - started), ",".join(lines)), flush=True)
