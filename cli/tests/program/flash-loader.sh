#!/usr/bin/env bash
# Stands in for openFPGALoader, with the file "flash" as the flash of the board $LOADER_BOARD.
set -eu
offset=0 unprotect=false to_flash=false
while [ $# -gt 1 ]; do
    case $1 in
    --board) board=$2 && shift ;;
    --offset) offset=$2 && shift ;;
    --write-flash) to_flash=true ;;
    --unprotect-flash) unprotect=true ;;
    --verify) ;;
    *) echo "Error parsing options: $1" && exit 1 ;;
    esac
    shift
done

# Debian 12 and 13 have versions from before this board.
if [ "$board" = icepi-zero ]; then
    echo "Error: cannot find board '$board'" >&2
    exit 1
fi
if [ "$board" != "$LOADER_BOARD" ]; then
    echo "unable to open ftdi device: -3 (device not found)" >&2
    exit 1
fi
if [ "$offset" -lt "${LOADER_PROTECTS:-0}" ] && ! $unprotect; then
    echo "Error: block protection is set" >&2
    exit 1
fi
if $to_flash; then
    # The worst case: a part that it does not know is erased in blocks of 64 KiB.
    block=65536
    first=$((offset / block)) end=$(((offset + $(wc -c <"$1") + block - 1) / block))
    head -c $(((end - first) * block)) /dev/zero | LC_ALL=C tr '\0' '\377' |
        dd of=flash bs=$block seek=$first conv=notrunc status=none
    dd if="$1" of=flash bs=$block seek="$offset" oflag=seek_bytes conv=notrunc status=none
fi
echo "${LOADER_SAYS:-Done}"
