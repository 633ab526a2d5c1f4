#!/bin/sh
exec tribunal diff "$(dirname "$0")/reduced.rue" --backend mine --config tribunal.toml "$@"
