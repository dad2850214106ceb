"""Builds, inspects and tries the wheels of every platform, on Linux for x86-64."""
