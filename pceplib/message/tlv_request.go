package message

import (
	"math"
	"time"
)

// NoPathFlags are the causes in a [NoPathVector].
type NoPathFlags uint32

// The causes of RFC 5440 section 7.5.
const (
	NoPathPCEUnavailable     NoPathFlags = 1 << 0
	NoPathUnknownDestination NoPathFlags = 1 << 1
	NoPathUnknownSource      NoPathFlags = 1 << 2
)

// NoPathVector gives the causes of a [NoPath] (RFC 5440 section 7.5).
type NoPathVector struct {
	Flags NoPathFlags
}

// TLVType returns [TLVNoPathVector].
func (*NoPathVector) TLVType() TLVType { return TLVNoPathVector }

func (t *NoPathVector) appendValue(b []byte) ([]byte, error) {
	return be.AppendUint32(b, uint32(t.Flags)), nil
}

func decodeNoPathVector(b []byte) (TLV, *fault) {
	return &NoPathVector{Flags: NoPathFlags(be.Uint32(b))}, nil
}

// OverloadDuration says how long a PCE expects to be overloaded (RFC 5440
// section 7.14).
type OverloadDuration struct {
	Duration time.Duration // whole seconds
}

// TLVType returns [TLVOverloadDuration].
func (*OverloadDuration) TLVType() TLVType { return TLVOverloadDuration }

func (t *OverloadDuration) appendValue(b []byte) ([]byte, error) {
	if !wholeSeconds(t.Duration, math.MaxUint32) {
		return b, doesNotFit("duration", t.Duration)
	}
	return be.AppendUint32(b, uint32(t.Duration/time.Second)), nil
}

func decodeOverloadDuration(b []byte) (TLV, *fault) {
	return &OverloadDuration{Duration: time.Duration(be.Uint32(b)) * time.Second}, nil
}

// MissingRequest names a request of an [SVEC] that never came (RFC 5440
// section 7.15).
type MissingRequest struct {
	RequestID uint32
}

// TLVType returns [TLVMissingRequest].
func (*MissingRequest) TLVType() TLVType { return TLVMissingRequest }

func (t *MissingRequest) appendValue(b []byte) ([]byte, error) {
	return be.AppendUint32(b, t.RequestID), nil
}

func decodeMissingRequest(b []byte) (TLV, *fault) {
	return &MissingRequest{RequestID: be.Uint32(b)}, nil
}
