package message

import (
	"fmt"
	"strings"
	"time"
)

// Open proposes the parameters of a session (RFC 5440 section 7.3).
type Open struct {
	Header
	Flags     uint8         // five bits, none of them assigned
	Keepalive time.Duration // whole seconds up to 255; zero sends none
	DeadTimer time.Duration // whole seconds up to 255
	SessionID uint8
	TLVs      []TLV
}

// Class returns [ClassOpen].
func (*Open) Class() Class { return ClassOpen }

// ObjectType returns 1.
func (*Open) ObjectType() uint8 { return 1 }

func (o *Open) tlvs() []TLV { return o.TLVs }

func (o *Open) appendValue(b []byte) ([]byte, error) {
	switch {
	case o.Flags > 0x1f:
		return b, doesNotFit("flags", o.Flags)
	case !wholeSeconds(o.Keepalive, 0xff):
		return b, doesNotFit("keepalive", o.Keepalive)
	case !wholeSeconds(o.DeadTimer, 0xff):
		return b, doesNotFit("dead timer", o.DeadTimer)
	}
	b = append(b, Version<<5|o.Flags, byte(o.Keepalive/time.Second), byte(o.DeadTimer/time.Second), o.SessionID)
	return appendTLVs(b, o.TLVs)
}

func wholeSeconds(d time.Duration, limit int64) bool {
	return d >= 0 && d%time.Second == 0 && int64(d/time.Second) <= limit
}

func decodeOpen(h Header, _ uint8, b []byte) (Object, trailer, *fault) {
	if version := b[0] >> 5; version != Version {
		return nil, trailer{}, faultf(ErrUnsupportedVersion, "version %d", version)
	}
	o := &Open{
		Header: h, Flags: b[0] & 0x1f, SessionID: b[3],
		Keepalive: time.Duration(b[1]) * time.Second, DeadTimer: time.Duration(b[2]) * time.Second,
	}
	return o, trailer{list: &o.TLVs, at: 4}, nil
}

// CloseReason says why a session ends (RFC 5440 section 7.17).
type CloseReason uint8

// The reasons for a Close.
const (
	CloseNoExplanation   CloseReason = 1
	CloseDeadTimer       CloseReason = 2
	CloseMalformed       CloseReason = 3
	CloseUnknownRequests CloseReason = 4
	CloseUnknownMessages CloseReason = 5
)

var closeReasonNames = map[CloseReason]string{
	CloseNoExplanation:   "no explanation",
	CloseDeadTimer:       "dead timer expired",
	CloseMalformed:       "malformed message",
	CloseUnknownRequests: "too many unknown requests or replies",
	CloseUnknownMessages: "too many unknown messages",
}

// String returns the reason in words.
func (r CloseReason) String() string { return nameOr(closeReasonNames[r], "reason", r) }

// Close ends a session (RFC 5440 section 7.17).
type Close struct {
	Header
	Flags  uint8 // none assigned
	Reason CloseReason
	TLVs   []TLV
}

// Class returns [ClassClose].
func (*Close) Class() Class { return ClassClose }

// ObjectType returns 1.
func (*Close) ObjectType() uint8 { return 1 }

func (o *Close) tlvs() []TLV { return o.TLVs }

func (o *Close) appendValue(b []byte) ([]byte, error) {
	return appendTLVs(append(b, 0, 0, o.Flags, byte(o.Reason)), o.TLVs)
}

func decodeClose(h Header, _ uint8, b []byte) (Object, trailer, *fault) {
	o := &Close{Header: h, Flags: b[2], Reason: CloseReason(b[3])}
	return o, trailer{list: &o.TLVs, at: 4}, nil
}

// ErrorObject is the PCEP-ERROR object of a PCErr (RFC 5440 section 7.15).
type ErrorObject struct {
	Header
	Flags uint8 // none assigned
	Code  ErrorCode
	TLVs  []TLV
}

// Class returns [ClassError].
func (*ErrorObject) Class() Class { return ClassError }

// ObjectType returns 1.
func (*ErrorObject) ObjectType() uint8 { return 1 }

func (o *ErrorObject) tlvs() []TLV { return o.TLVs }

func (o *ErrorObject) appendValue(b []byte) ([]byte, error) {
	return appendTLVs(append(b, 0, o.Flags, o.Code.Type(), o.Code.Value()), o.TLVs)
}

func decodeErrorObject(h Header, _ uint8, b []byte) (Object, trailer, *fault) {
	o := &ErrorObject{Header: h, Flags: b[1], Code: NewErrorCode(b[2], b[3])}
	return o, trailer{list: &o.TLVs, at: 4}, nil
}

// A NotificationCode is a Notification-type (high byte) and its value (low byte).
type NotificationCode uint16

// The notifications of RFC 5440 section 7.14 and RFC 8231 section 5.6.
const (
	NotifyPCCCancels    NotificationCode = 1<<8 | 1
	NotifyPCECancels    NotificationCode = 1<<8 | 2
	NotifyOverloaded    NotificationCode = 2<<8 | 1
	NotifyOverloadEnded NotificationCode = 2<<8 | 2
	NotifyResourceLimit NotificationCode = 4<<8 | 1
)

var notificationNames = map[NotificationCode]string{
	NotifyPCCCancels:    "PCC cancels requests",
	NotifyPCECancels:    "PCE cancels requests",
	NotifyOverloaded:    "PCE is overloaded",
	NotifyOverloadEnded: "PCE is no longer overloaded",
	NotifyResourceLimit: "PCE is out of resources for state",
}

// Type returns the Notification-type.
func (c NotificationCode) Type() uint8 { return uint8(c >> 8) }

// Value returns the Notification-value.
func (c NotificationCode) Value() uint8 { return uint8(c) }

// String returns the numbers and, if it is known, their meaning.
func (c NotificationCode) String() string {
	return strings.TrimSpace(fmt.Sprintf("%d/%d %s", c.Type(), c.Value(), notificationNames[c]))
}

// Notification is the event in a PCNtf (RFC 5440 section 7.14).
type Notification struct {
	Header
	Flags uint8 // none assigned
	Code  NotificationCode
	TLVs  []TLV
}

// Class returns [ClassNotification].
func (*Notification) Class() Class { return ClassNotification }

// ObjectType returns 1.
func (*Notification) ObjectType() uint8 { return 1 }

func (o *Notification) tlvs() []TLV { return o.TLVs }

func (o *Notification) appendValue(b []byte) ([]byte, error) {
	return appendTLVs(append(b, 0, o.Flags, o.Code.Type(), o.Code.Value()), o.TLVs)
}

func decodeNotification(h Header, _ uint8, b []byte) (Object, trailer, *fault) {
	o := &Notification{Header: h, Flags: b[1], Code: NotificationCode(be.Uint16(b[2:]))}
	return o, trailer{list: &o.TLVs, at: 4}, nil
}
