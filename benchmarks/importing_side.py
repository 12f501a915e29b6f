"""The baseline that `importing` starts in pandas' environment: FILE HEADER_ROWS.

The rows go in as pandas reads them, in one transaction, into a table without keys or indexes.
"""

import json
import sqlite3
import sys
import time
from contextlib import closing
from pathlib import Path

import pandas as pd

path, header_rows = Path(sys.argv[1]), int(sys.argv[2])
file = path.with_suffix(".sqlite")
start = time.perf_counter(), time.process_time()
table = pd.read_csv(path, header=list(range(header_rows)))
columns = [table.iloc[:, n].tolist() for n in range(table.shape[1])]
with closing(sqlite3.connect(file)) as database, database:
    database.execute(f"CREATE TABLE labels ({', '.join(f'c{n}' for n in range(len(columns)))})")
    insert = f"INSERT INTO labels VALUES ({', '.join('?' * len(columns))})"
    database.executemany(insert, zip(*columns, strict=True))
print(json.dumps([time.perf_counter() - start[0], time.process_time() - start[1]]))
file.unlink()
