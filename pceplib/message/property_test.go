package message_test

import (
	"bytes"
	"errors"
	"flag"
	"net/netip"
	"os"
	"reflect"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"example.com/pathd-pcep/pceplib/message"
)

// TestMain fixes the seed; -rapid.seed and -rapid.checks still override it.
func TestMain(m *testing.M) {
	if err := errors.Join(flag.Set("rapid.seed", "4189"), flag.Set("rapid.nofailfile", "true")); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

var addresses = rapid.Custom(func(t *rapid.T) netip.Addr {
	size := rapid.SampledFrom([]int{4, 16, 0}).Draw(t, "size")
	raw := rapid.SliceOfN(rapid.Byte(), size, size).Draw(t, "bytes")
	if size == 16 {
		raw[0] |= 0x20 // an IPv6 originator below 2^32 would read back as IPv4
	}
	a, _ := netip.AddrFromSlice(raw)
	return a
})

// scramble gives v any value of its Go type, whether or not the wire has room for it.
func scramble(t *rapid.T, v reflect.Value) {
	switch p := v.Addr().Interface().(type) {
	case *netip.Addr:
		*p = addresses.Draw(t, "address")
	case *netip.Prefix:
		*p = netip.PrefixFrom(addresses.Draw(t, "address"), rapid.IntRange(0, 130).Draw(t, "bits"))
	case *time.Duration:
		*p = time.Duration(rapid.Int32().Draw(t, "duration")) * time.Second / 2
	case *message.TLV:
		*p = sendable(tlvSamples, func(e message.TLV) bool {
			return e.TLVType() != message.TLVExtendedAssociationID && e.TLVType() != message.TLVPathSetupTypeCapability
		}).Draw(t, "TLV")
	case *message.Subobject:
		*p = sendable(hopSamples, func(message.Subobject) bool { return true }).Draw(t, "hop")
	case *string:
		*p = string(rapid.SliceOf(rapid.Byte()).Draw(t, "string"))
	case *bool:
		*p = rapid.Bool().Draw(t, "bool")
	case *float32:
		*p = rapid.Float32().Draw(t, "float")
	default:
		scrambleByKind(t, v)
	}
}

func scrambleByKind(t *rapid.T, v reflect.Value) {
	switch v.Kind() {
	case reflect.Struct:
		// Only some fields change, so that the value often stays encodable.
		for i := range v.NumField() {
			if rapid.IntRange(0, v.NumField()/3+1).Draw(t, v.Type().Field(i).Name) == 1 {
				scramble(t, v.Field(i))
			}
		}
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		scramble(t, v.Elem())
	case reflect.Slice:
		n := rapid.IntRange(0, 5).Draw(t, "length")
		v.Set(reflect.MakeSlice(v.Type(), n, n))
		for i := range n {
			scramble(t, v.Index(i))
		}
	default:
		v.SetUint(rapid.Uint64Max(1<<v.Type().Bits()-1).Draw(t, "number"))
	}
}

// mutate returns a copy of e with some fields scrambled.
func mutate[E message.Element](t *rapid.T, e E) E {
	v := reflect.New(reflect.TypeOf(e).Elem())
	v.Elem().Set(reflect.ValueOf(e).Elem())
	scramble(t, v.Elem())
	return v.Interface().(E)
}

// ambiguous reports the values that are documented to decode as another one.
func ambiguous(e message.Element) bool {
	switch e := e.(type) {
	case *message.UnknownObject:
		return e.ObjectClass.Known() && e.Type <= 5
	case *message.UnknownSubobject:
		return e.Type.Known()
	case *message.UnknownTLV:
		return e.Type.Known()
	case *message.LSPIdentifiers:
		return !e.ExtendedTunnelID.IsValid()
	case *message.CandidatePathID:
		return !e.Originator.IsValid()
	case *message.PathSetupTypeCapability:
		return slices.ContainsFunc(e.TLVs, func(sub message.TLV) bool {
			return sub.TLVType() != message.TLVSRCapability && sub.TLVType() != message.TLVSRv6Capability
		})
	}
	return false
}

// forbidden reports the values that fit the wire but that a receiver must refuse.
func forbidden(e message.Element) bool {
	switch e := e.(type) {
	case *message.SR:
		return e.Kind == message.SIDAbsent && e.NAI.Type == message.NAIAbsent
	case *message.SRv6:
		return e.NAI.Local.Is4() || e.Structure != nil && !e.Structure.Valid() ||
			!e.SID.IsValid() && (e.NAI.Type == message.NAIAbsent || e.Structure != nil)
	case *message.Binding:
		return !e.Structure.Valid()
	}
	return false
}

// sendable draws variations of the samples that encode.
func sendable[E message.Element](samples []sample[E], keep func(E) bool) *rapid.Generator[E] {
	return rapid.Custom(func(t *rapid.T) E {
		for {
			e := mutate(t, rapid.SampledFrom(samples).Draw(t, "sample").element)
			if _, err := carry(e).Append(nil); err == nil && keep(e) && !ambiguous(e) && !forbidden(e) {
				return e
			}
		}
	})
}

func TestValuesAreRefusedOrComeBackWhole(t *testing.T) {
	for _, s := range allSamples() {
		rapid.Check(t, func(t *rapid.T) {
			e := mutate(t, s.element)
			m := carry(e)
			raw, err := m.Append(nil)
			if errors.Is(err, message.ErrDoesNotFit) || ambiguous(e) {
				return
			}
			got, err := message.Decode(raw)
			if forbidden(e) != (err != nil) {
				t.Fatalf("%#v as %x: %v", e, raw, err)
			}
			if err == nil && !reflect.DeepEqual(m, got) && diff(m, got) != "" {
				t.Fatal(diff(m, got))
			}
		})
	}
}

func TestMessagesRoundTrip(t *testing.T) {
	objects := sendable(objectSamples, func(message.Object) bool { return true })
	rapid.Check(t, func(rt *rapid.T) {
		kind := rapid.SampledFrom(messageSamples).Draw(rt, "type").message.Type
		m := message.New(kind, rapid.SliceOfN(objects, 0, 20).Draw(rt, "objects")...)
		prefix := rapid.SliceOf(rapid.Byte()).Draw(rt, "what the buffer already holds")
		raw, err := m.Append(bytes.Clone(prefix))
		if err != nil || !bytes.HasPrefix(raw, prefix) {
			rt.Fatalf("%x, %v", raw, err)
		}
		got, err := message.Decode(raw[len(prefix):])
		if d := diff(m, got); err != nil || d != "" {
			rt.Fatal(err, d)
		}
	})
}
