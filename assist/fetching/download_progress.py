"""One progress bar, in bytes, for all the files of a download."""

import io
from collections.abc import Sequence
from typing import Any

from huggingface_hub import hf_hub_download
from tqdm import tqdm


def download_files(repository: str, files: Sequence[Any]) -> None:
    """Fetch a dry run's `files`, in their order. The bar goes to standard error.

    Hugging Face's own bars are one or two to a file, and are not drawn into a pipe, where set-up reads them.
    """
    sizes_bytes = [file.file_size if file.will_download else 0 for file in files]
    with tqdm(total=sum(sizes_bytes), unit="B", unit_scale=True, disable=not any(sizes_bytes)) as whole:
        # A file that an earlier revision has brought is only linked into this one.
        for file, size_bytes in zip(files, sizes_bytes, strict=True):
            end_bytes = whole.n + size_bytes
            hf_hub_download(repository, file.filename, tqdm_class=_part_of(whole, end_bytes))
            whole.update(end_bytes - whole.n)


def _part_of(whole: Any, end_bytes: int) -> Any:
    """A class of unseen bar for one file, which moves `whole` on from where it is now to `end_bytes`."""
    start_bytes = whole.n

    class Part(tqdm):
        def __init__(self, *args: Any, **options: Any) -> None:
            super().__init__(*args, **options | {"file": io.StringIO()})

        def update(self, n: float = 1) -> None:
            super().update(n)
            # A file may have a bar for what has arrived and one for what is written. The further counts.
            whole.update(max(0, min(start_bytes + self.n, end_bytes) - whole.n))

    return Part
