"""A results folder on S3, as moto serves it on loopback."""

import asyncio
import json
import logging
from collections import Counter

import boto3
import pytest
import s3fs
from moto.server import ThreadedMotoServer

import ensemble
from ensemble.reporting.style import rendered

SECRET = "dummy-secret-0123456789"
URL = "s3://bucket/studies/one"


@pytest.fixture
def s3(monkeypatch):
    server = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    server.start()
    settings = {
        "AWS_ACCESS_KEY_ID": "dummy-key",
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_ENDPOINT_URL": "http://{}:{}".format(*server.get_host_and_port()),
    }
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    s3fs.S3FileSystem.clear_instance_cache()
    boto3.Session().client("s3").create_bucket(Bucket="bucket")
    yield (files := s3fs.S3FileSystem(use_listings_cache=False))
    files.rm("bucket", recursive=True)  # moto keeps its buckets from server to server
    server.stop()


@pytest.mark.slow
def test_every_command_works_on_s3(s3, run, cli, caplog, monkeypatch):
    monkeypatch.setattr("ensemble.reporting.page.rendered", lambda f, _: rendered(f, "png", 20))
    caplog.set_level(logging.DEBUG, "ensemble")
    job = ensemble.Job(runs=5, models=["boyaci", "chung_lu"], system=["ieee30"])
    ensemble.run(job, URL, workers=1, report=False)
    assert "through the client" not in caplog.text

    damaged = s3.ls(f"{URL}/metrics")[0]
    s3.pipe_file(damaged, b"PAR1")
    status, output, _ = cli("status", URL, "--json")
    assert (status, json.loads(output)["missing"]) == (1, 5)
    assert run(URL).complete
    run("local")
    assert ensemble.load(URL).equals(ensemble.load("local"))

    row = ["--system", "ieee30", "--model", "boyaci", "--run", 11, "--to", "g.gml"]
    answers = [cli(name, URL) for name in ("status", "compare", "report")]
    answers.append(cli("graph", URL, *row))
    assert [status for status, *_ in answers] == [0, 0, 0, 0]
    files = s3.cat(s3.find(URL))
    assert "bucket/studies/one/report.html" in files
    assert not [name for name in files if "/." in name]
    assert SECRET not in repr([files, answers, caplog.text])


def test_missing_bucket_and_foreign_prefix_are_named(s3, run):
    with pytest.raises(ensemble.RunError, match=r"s3://absent/x: .*bucket"):
        run("s3://absent/x")
    s3.pipe_file("bucket/photos/cat.jpg", b"")
    with pytest.raises(ensemble.InputError, match="holds other files"):
        run("s3://bucket/photos")


@pytest.mark.parametrize("url", [f"s3://key:a/{SECRET}@bucket/x", f"s3://bucket/x?sig={SECRET}"])
def test_credentials_in_a_url_are_refused_and_not_repeated(s3, cli, url):
    status, output, messages = cli("run", "--out", url)
    assert status == 2
    assert "keep credentials" in messages
    assert SECRET not in output + messages


@pytest.mark.slow
def test_a_rerun_reads_each_part_twice_and_several_at_once(s3, run, monkeypatch):
    monkeypatch.setattr("ensemble.engine.plan.MAX_BATCH_RUNS", 3)
    run(URL)
    requests, under_way, call = Counter(), [0], s3fs.S3FileSystem._call_s3

    async def counting(self, method, *arguments, **keys):
        if not keys.get("Key", "").startswith("studies/one/metrics/"):
            return await call(self, method, *arguments, **keys)
        requests[keys["Key"]] += 1
        under_way.append(under_way[-1] + 1)
        await asyncio.sleep(0.05)
        under_way.append(under_way[-1] - 1)
        return await call(self, method, *arguments, **keys)

    monkeypatch.setattr(s3fs.S3FileSystem, "_call_s3", counting)
    assert run(URL).complete
    assert len(requests) >= 8
    assert set(requests.values()) == {2}
    assert max(under_way) > 1


def test_a_folder_among_the_parts_is_set_aside(s3, run):
    run(URL)
    s3.pipe_file(f"{URL}/metrics/mine/deeper/notes.txt", b"keep me")
    if s3.split_path("bucket/key/")[1] == "key/":  # an older s3fs cannot name a folder's marker
        boto3.Session().client("s3").put_object(Bucket="bucket", Key="studies/one/metrics/empty/")
    assert run(URL).damaged == ()
    assert list(s3.cat(s3.find(f"{URL}/damaged")).values()) == [b"keep me"]
