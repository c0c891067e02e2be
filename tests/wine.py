"""Wine imitates Windows, but not in everything."""

import ctypes
import os

IS_WINE = os.name == "nt" and hasattr(ctypes.windll.ntdll, "wine_get_version")
