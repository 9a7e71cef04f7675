# shellcheck shell=bash
# Bash completion for hopsim. A network's routers are the names of its files.

_hopsim() {
  local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} words=() offers=() word i
  for ((i = 1; i < COMP_CWORD; i++)); do
    case ${COMP_WORDS[i]} in
      # Bash splits ROUTER:INTERFACE at the colon.
      --fail | --jobs | :) ((++i)) ;;
      -*) ;;
      *) words+=("${COMP_WORDS[i]}") ;;
    esac
  done
  local folder=${words[0]/#\~/$HOME} command=${words[1]} place=${#words[@]}

  if [[ $previous == --jobs || $previous == : ]]; then
    :
  elif [[ $previous == --fail || $place$command == 2on || $place$command == [23]path ]]; then
    for word in "$folder"/*.yaml; do
      word=${word##*/}
      [[ $word == network.yaml || ! -f $folder/$word ]] || offers+=("${word%.yaml}")
    done
    compopt -o filenames 2>/dev/null
  elif [[ $current == -* ]]; then
    offers=(--json --fail --help --version)
    case $command in
      survey | report) offers+=(--silent --jobs) ;;
      diff) offers+=(--allow-moves) ;;
    esac
  else
    case $place$command in
      0 | 2diff) mapfile -t offers < <(compgen -d -- "$current") ;;&
      2report) mapfile -t offers < <(compgen -f -- "$current") ;;&
      0 | 2diff | 2report) compopt -o filenames 2>/dev/null ;;
      1) offers=(check diff on path report survey) ;;
      3on) offers=(show lookup) ;;
    esac
  fi
  # Not compgen -W, which would run what a file's name holds.
  COMPREPLY=()
  for word in "${offers[@]}"; do
    [[ $word != "$current"* ]] || COMPREPLY+=("$word")
  done
}

complete -F _hopsim hopsim
