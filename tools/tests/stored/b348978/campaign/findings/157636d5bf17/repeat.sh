#!/bin/sh
exec tribunal diff "$(dirname "$0")/reduced.tir" --inject fmin-select -O0 "$@"
