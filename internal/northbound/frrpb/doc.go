// Package frrpb is the code generated from northbound.proto. To make it again,
// install protoc, protoc-gen-go and protoc-gen-go-grpc, and run go generate.
package frrpb

//go:generate protoc --go_out=. --go_opt=paths=source_relative --go-grpc_out=. --go-grpc_opt=paths=source_relative northbound.proto
