#!/bin/sh
# Runs GCC, and adds to the file $CARLO_WORK the memory that it allocated: to optimize, and in all.
# That follows its time, and is the same on a busy machine as on an idle one.
case " $* " in
  *" -c "*) ;;
  *) exec "$@" ;;
esac
said=$("$@" -ftime-report 2>&1) || { echo "$said" >&2; exit 1; }
for object; do :; done
echo "$said" | awk -v object="$object" '
  /phase opt and generate/ { sub(/ *\([^(]*$/, ""); optimizing = $NF }
  $1 == "TOTAL" && optimizing { print object, optimizing, $NF }' >>"$CARLO_WORK"
