# The daemon's options are read from its --help.
complete -F _longopt pathd-pcep

_pathd_pcep_switch() {
	local words="on off status"
	((COMP_CWORD == 1)) || words=--no-restart
	mapfile -t COMPREPLY < <(compgen -W "$words" -- "$2")
}
complete -F _pathd_pcep_switch pathd-pcep-switch
