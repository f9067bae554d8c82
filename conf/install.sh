#!/usr/bin/env bash
# Installs or removes one build of the solver. Builds for several kinds of PETSc share a prefix: each has its
# own solver, command and pkg-config file, and the names without a kind stay with the first.
#
# Usage: install.sh add FOLDER KIND VERSION BUILD | install.sh remove FOLDER KIND VERSION
set -euo pipefail

folder=$2 kind=$3 version=$4
soname=libkstepex.so.${version%%.*}

# point_to KIND
point_to() {
  ln -sf "kstepex-solve-$1" "$folder/bin/kstepex-solve"
  ln -sf "kstepex-$1.pc" "$folder/lib/pkgconfig/kstepex.pc"
}

if [ "$1" = add ]; then
  build=$5
  install -d "$folder"/{bin,include,lib/kstepex,lib/pkgconfig}
  install -m 755 "$build/lib/libkstepex.so.$version" "$folder/lib"
  cp -P "$build/lib/libkstepex.so" "$build/lib/$soname" "$folder/lib"
  install -m 755 "$build/lib/kstepex/$kind.so" "$folder/lib/kstepex"
  install -m 755 "$build/bin/kstepex-solve" "$folder/bin/kstepex-solve-$kind"
  install -m 644 include/kstepex.h "$folder/include"
  install -m 644 "$build/kstepex.pc" "$folder/lib/pkgconfig/kstepex-$kind.pc"
  [[ -L $folder/bin/kstepex-solve && -e $folder/bin/kstepex-solve ]] || point_to "$kind"
  exit
fi

rm -f "$folder"/{"lib/kstepex/$kind.so","bin/kstepex-solve-$kind","lib/pkgconfig/kstepex-$kind.pc"}
shopt -s nullglob
others=("$folder"/lib/kstepex/*.so)
if ((${#others[@]})); then
  [ -e "$folder/bin/kstepex-solve" ] || point_to "$(basename "${others[0]}" .so)"
else
  rm -f "$folder"/{bin/kstepex-solve,include/kstepex.h,lib/pkgconfig/kstepex.pc}
  rm -f "$folder"/lib/{libkstepex.so,"$soname","libkstepex.so.$version"}
  [ ! -d "$folder/lib/kstepex" ] || rmdir "$folder/lib/kstepex"
fi
