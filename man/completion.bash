# shellcheck shell=bash
# Completion for tidemark and its models. For a model of your own: complete -o default -F _tidemark ./model

# The words on offer come from the program's --help.
_tidemark() {
    local program=${1/#\~\//$HOME/} word=$2 previous=$3 words='' command=()
    if [[ $previous == = ]]; then
        previous=${COMP_WORDS[COMP_CWORD - 2]}
    elif [[ ${COMP_WORDS[COMP_CWORD]} == = ]]; then
        word=''
    fi
    [[ ${program##*/} != tidemark ]] || ((COMP_CWORD == 1)) || command=("${COMP_WORDS[1]}")

    if [[ $previous == compare && $word != -* && $word != */* ]]; then
        words=$(compgen -c -- "$word")
    elif [[ $previous == --scheduler ]]; then
        words='auto bound shared conservative'
    elif [[ $previous == --partition ]]; then
        words='block round-robin model profile:'
    elif [[ $previous == --rebind ]]; then
        words='on off'
    elif [[ $previous == --speculation ]]; then
        words='0 1 2'
    elif [[ $word == -* ]]; then
        words=$("$program" "${command[@]}" --help 2>/dev/null | sed -n -E 's/^ {2,6}(-., ?)?(--[[:alnum:]-]+).*/\2/p')
    elif [[ ${program##*/} == tidemark ]] && ((COMP_CWORD == 1)); then
        words=$("$program" --help 2>/dev/null | sed -n -E '/^Subcommands:/,/^$/s/^  ([a-z]+).*/\1/p')
    fi
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}

complete -o default -F _tidemark tidemark tidemark-{phold,pcs,traffic,epidemic,airport,clinic}
