"""The client's side of Dask: submitting, shuffling and waiting, with errors that explain."""

import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager, suppress
from operator import itemgetter
from threading import Thread
from typing import Any
from uuid import uuid4

from qiskit_tower.diagnostics import TowerError, error, escaped
from qiskit_tower.simulator.cluster.tasks import checked, edition

# How long a cluster may be without a worker that takes tasks, and a scheduler without an answer.
_PATIENCE_SECONDS = 60
_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.5
_INLINE_BYTES = 4096


def _distributed() -> Any:
    try:
        import distributed
    except ImportError:
        advice = "install it with `pip install 'qiskit-tower[dask]'`"
        raise error("missing-package", "a cluster needs Dask", help=advice) from None
    return distributed


def check_client(client: Any) -> None:
    """Refuse what is not a blocking Dask client.

    Raises:
        TowerError: if it is not, or Dask is not installed.
    """
    if not isinstance(client, _distributed().Client) or client.asynchronous:
        raise error(
            "bad-option",
            f"`cluster` must be a Dask client that is not asynchronous, not {client!r}",
            help="pass `distributed.Client(cluster_or_address)`",
        )


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of the scheduler at an address.

    Raises:
        TowerError: if none answers there.
    """
    client = object.__new__(_distributed().Client)
    try:
        client.__init__(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as problem:
        # Left to its finalizer, the half-made client would hang at exit and print a traceback.
        with suppress(Exception):
            client.close()
        raise error(
            "cluster-failed",
            f"cannot reach a Dask scheduler at `{escaped(address)}`",
            notes=(escaped(str(problem) or type(problem).__name__),),
            help="give the address that `dask scheduler` prints, such as `tcp://127.0.0.1:8786`",
        ) from None
    with client:
        yield client


def _failure(title: str, *notes: str, help: str | None = None) -> TowerError:
    return error("cluster-failed", title, notes=notes, help=help)


def _same(value: Any) -> Any:
    return value


class Link:
    """A Dask client. Each task depends only on other tasks, so Dask can compute any again."""

    def __init__(self, client: Any) -> None:
        check_client(client)
        self._client = client

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            if self._client.status != "running":
                raise CancelledError
            yield
        except TowerError:
            raise
        except _distributed().KilledWorker as problem:
            advice = "give the workers more memory, or lower `max_memory_mb`"
            title = "a part of the state was lost with one worker after another"
            raise _failure(title, str(problem), help=advice) from None
        except ImportError as problem:
            advice = "install the same qiskit-tower on the scheduler and on every worker"
            raise _failure("the cluster lacks a package", str(problem), help=advice) from None
        except (Exception, CancelledError) as problem:
            if self._client.status != "running" or isinstance(problem, CancelledError):
                title = "the state is lost: its client was closed, restarted or cut off"
                raise _failure(title, help="keep the client open while the state is used") from None
            raise _failure(
                "the cluster failed", f"{type(problem).__name__}: {problem}"
            ) from problem

    def workers(self) -> dict[str, dict[str, Any]]:
        """What the scheduler knows of each worker, by address. Waits for the first to come."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not (found := self._workers()):
            if time.monotonic() > deadline:
                raise self._without_workers()
            time.sleep(_POLL_SECONDS)
        return found

    def _workers(self) -> dict[str, dict[str, Any]]:
        with self._explaining():
            return dict(self._client.scheduler_info(n_workers=-1)["workers"])

    def _without_workers(self) -> TowerError:
        return _failure(
            f"no worker of the cluster has taken tasks for {_PATIENCE_SECONDS} s",
            "they have left, or have paused because their memory is full",
            help="start more workers, or give them more memory",
        )

    def packed(self, value: Any) -> Any:
        """A value as bytes, for many tasks. Large ones are sent once."""
        data = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        return data if len(data) < _INLINE_BYTES else self.submit(_same, data)

    def submit(self, task: Callable[..., Any], *arguments: Any, near: str | None = None) -> Any:
        """The future of a task, which runs on the worker `near` while that is there."""
        place = {"workers": [near], "allow_other_workers": True} if near else {}
        with self._explaining():
            key = f"tower-{task.__name__.strip('_')}-{uuid4().hex}"
            return self._client.submit(checked, edition(), task, *arguments, key=key, **place)

    def shuffled(self, lists: Sequence[Any], count: int) -> list[Any]:
        """Regroup futures of `[(number, piece), ...]` by their numbers, which are below `count`.

        Each result is a future of `[(number, [(number, piece), ...])]`, or of an empty list.
        """
        from dask import bag
        from dask.bag.core import groupby_tasks

        with self._explaining():
            spare = [self.submit(list) for _ in range(count - len(lists))]
            pieces = bag.from_delayed([*lists, *spare])
            # `Bag.groupby` would hash the numbers, and so put several in one partition.
            grouped = groupby_tasks(pieces, itemgetter(0), hash=int)
            return list(_distributed().futures_of(self._client.persist(grouped)))

    def gather(self, futures: Sequence[Any], report: Callable[[float], None]) -> list[Any]:
        """Wait for results. `report` is told the share that is done.

        Raises:
            TowerError: if the cluster cannot give them.
        """
        results: Future[list[Any]] = Future()

        def fetch() -> None:
            try:
                results.set_result(self._client.gather(list(futures)))
            except BaseException as problem:
                results.set_exception(problem)

        # Dask would wait for ever for a worker to come back.
        Thread(target=fetch, daemon=True).start()
        try:
            deadline = time.monotonic() + _PATIENCE_SECONDS
            while not wait([results], _POLL_SECONDS).done:
                report(sum(future.done() for future in futures) / len(futures))
                if any(worker["status"] == "running" for worker in self._workers().values()):
                    deadline = time.monotonic() + _PATIENCE_SECONDS
                elif time.monotonic() > deadline:
                    raise self._without_workers()
        except BaseException:
            with suppress(Exception):
                self._client.cancel(futures)
            raise
        with self._explaining():
            return results.result()
