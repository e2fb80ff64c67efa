#!/bin/sh
# Usage: janitor.sh PROCESS_GROUP DIRECTORY
# Waits for its standard input to close, which happens however its parent ends,
# then stops the process group and removes the directory.
trap '' HUP INT TERM
read -r _

# To Postgres and nginx, INT means "stop now, and tidily".
kill -s INT -- "-$1"
tries=0
while kill -s 0 -- "-$1"; do
    tries=$((tries + 1))
    if [ "$tries" -gt 20 ]; then
        kill -s KILL -- "-$1"
        break
    fi
    sleep 0.1
done

# A dying process may still write a last file.
rm -rf -- "$2" || { sleep 1 && rm -rf -- "$2"; }
