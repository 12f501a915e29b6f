"""The script that the stand-alone program runs."""

import sys

from poseapp.__main__ import main

sys.exit(main())
