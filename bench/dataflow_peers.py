"""Beam's and DuckDB's side of the dataflow benchmarks. Prints one JSON value.

dataflow_peers.py beam word_count INPUT OUTPUT     seconds
dataflow_peers.py duckdb WORKLOAD INPUT OUTPUT     seconds
dataflow_peers.py summarise WORKLOAD _ OUTPUT      the count and a digest of the rows
"""

import json
import sys
import time

QUERIES = {
    "word_count": """
        select word, count(*) as count from (
            select unnest(string_split(line, ' ')) as word
            from read_csv('{0}/*.txt', header = false, columns = {{'line': 'varchar'}})
        ) group by word
    """,
    "one_key": """
        select count(*) as lines, sum(length(line)) as characters
        from read_csv('{0}/*.txt', header = false, columns = {{'line': 'varchar'}})
    """,
    "join": """
        select id, "user", price, note, name, users.city
        from read_csv('{0}/rows.csv', all_varchar = true)
        join read_csv('{0}/users.csv', all_varchar = true) users using ("user")
    """,
}


def quoted(path):
    return path.replace("'", "''")


def run_beam(_workload, source, output):
    import apache_beam as beam
    from apache_beam.options.pipeline_options import PipelineOptions
    from apache_beam.runners.portability.fn_api_runner import FnApiRunner

    options = PipelineOptions(["--direct_running_mode=multi_processing", "--direct_num_workers=2"])
    started = time.perf_counter()
    with beam.Pipeline(runner=FnApiRunner(), options=options) as pipeline:
        _ = (
            pipeline
            | beam.io.ReadFromText(f"{source}/*.txt")
            | beam.FlatMap(lambda line: line.split(" "))
            | beam.Map(lambda word: (word, 1))
            | beam.CombinePerKey(sum)
            | beam.MapTuple(lambda word, count: f"{word},{count}")
            | beam.io.WriteToText(f"{output}/part", ".csv", header="word,count")
        )
    return time.perf_counter() - started


def run_duckdb(workload, source, output):
    import duckdb

    query = QUERIES[workload].format(quoted(source))
    started = time.perf_counter()
    duckdb.sql("set threads = 2; set enable_progress_bar = false")
    duckdb.sql(f"copy ({query}) to '{quoted(output)}/part.csv'")
    return time.perf_counter() - started


def summarise(_workload, _source, output):
    import duckdb

    duckdb.sql("set enable_progress_bar = false")
    rows = f"read_csv('{quoted(output)}/**/*.csv', all_varchar = true, header = true)"
    count, digest = duckdb.sql(f"select count(*), sum(hash(t)) from {rows} t").fetchall()[0]
    return [count, str(digest)]


if __name__ == "__main__":
    action = {"beam": run_beam, "duckdb": run_duckdb, "summarise": summarise}[sys.argv[1]]
    print(json.dumps(action(*sys.argv[2:])))
