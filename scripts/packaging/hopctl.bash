# shellcheck shell=bash
# Bash completion for hopctl. The running daemon knows the commands and the interfaces, so it is asked.

_hopctl() {
  local current=${COMP_WORDS[COMP_CWORD]} socket=() words=() i
  case ${COMP_WORDS[COMP_CWORD - 1]} in
    -s | --socket | -w | --write | write)
      mapfile -t COMPREPLY < <(compgen -f -- "$current")
      compopt -o filenames 2>/dev/null
      return 0
      ;;
  esac
  for ((i = 1; i < COMP_CWORD; i++)); do
    case ${COMP_WORDS[i]} in
      -s | --socket) socket=(--socket "${COMP_WORDS[++i]}") ;;
      --json) ;;
      *) words+=("${COMP_WORDS[i]}") ;;
    esac
  done
  if [[ ${#words[@]} == 0 && $current == -* ]]; then
    mapfile -t COMPREPLY < <(compgen -W '--socket --json --help --version' -- "$current")
  else
    mapfile -t COMPREPLY < <("$1" "${socket[@]}" --complete "${words[@]}" "$current" 2>/dev/null)
  fi
}

complete -F _hopctl hopctl
