#!/bin/sh
exec "$PYTHON" tests/scripts/config_keys.py
