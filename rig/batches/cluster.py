"""A batch of files on a Dask cluster, whose workers have triborig and see the files under the same paths."""

import logging
from collections.abc import Iterator, Sequence
from typing import Any

from analysis.batch import Job, Row, failed, row_for
from analysis.errors import InputError

_PATIENCE = 10.0  # s


def rows_from_cluster(
    files: Sequence[str], job: Job, address: str, patience: float = _PATIENCE
) -> Iterator[Row]:
    """Yields a row for each file, in the order of the files."""
    with _connected(address, patience) as client:
        try:
            client.wait_for_workers(1, timeout=patience)
        except TimeoutError:
            raise InputError(
                f"--scheduler {address}: has no worker. Start one: dask worker {address}"
            ) from None
        futures = [client.submit(row_for, file, job, pure=False) for file in files]
        for file, future in zip(files, futures, strict=True):
            try:
                yield future.result()
            except Exception as error:  # A worker that died, or that lacks triborig.
                yield failed(
                    file,
                    f"{file}: the cluster gave no result ({type(error).__name__}: {str(error)[:200]}). Check "
                    "that its workers and its scheduler have this version of triborig.",
                )


def _connected(address: str, patience: float) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask. Install it: pip install 'triborig[dask]'") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    client: Any = distributed.Client
    try:
        return client(address, timeout=patience, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there ({error}). Give its address, like "
            "tcp://127.0.0.1:8786."
        ) from None
