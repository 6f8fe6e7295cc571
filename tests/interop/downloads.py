"""Has TFDS download URLs and register their checksums. Arguments: folder, then the URLs."""

import sys
from pathlib import Path

from offline_tfds import tfds

folder = Path(sys.argv[1])
checksums = folder / "theirs.tsv"
checksums.touch()
manager = tfds.download.DownloadManager(
    download_dir=folder / "cache",
    dataset_name="theirs",
    register_checksums=True,
    register_checksums_path=checksums,
)
manager.download(sys.argv[2:])
