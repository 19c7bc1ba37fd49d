//! The server as its clients meet it, on the loopback interface.

mod batches;
mod bounds;
mod command;
mod others;
mod relay;
mod routes;
mod simulation;
mod support;
mod tune;
mod upstream;
