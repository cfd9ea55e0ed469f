package daemon

import "example.com/pathd-pcep/internal/settings"

const (
	// ownDescriptors are kept from VTY clients: for 32 PCEs, the clients of gRPC and of
	// the metrics, the store, the data plane and a restart.
	ownDescriptors = 256
	// fewestClients leaves room for watchfrr and an operator, however low the limit.
	fewestClients = 8
)

// limitClients applies limits.vty-clients, as far as the limit on open files allows. frr.service has one of 1024.
func (d *daemon) limitClients(s *settings.Settings) {
	clients := s.Limits.VTYClients
	if room := max((d.Descriptors-ownDescriptors)/(1+len(d.TCPVTY)), fewestClients); d.Descriptors > 0 && room < clients {
		d.Logging.Entry().Warnf("serving %d VTY clients and not %d, as the process may have only %d files open", room, clients, d.Descriptors)
		clients = room
	}
	d.console.SetMaxClients(clients)
}
