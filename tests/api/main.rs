//! The service as a client meets it: the real binary, a real database, HTTP on loopback.
//!
//! These run on SQLite, or on the PostgreSQL server that `RAMAL_TEST_POSTGRES` names (see `.ci/postgres`).

mod access;
mod alerts;
mod backups;
mod batches;
mod call;
mod charts;
mod clients;
mod cluster;
mod command;
mod console;
mod dashboard;
mod durability;
mod encodings;
mod examples;
mod explanations;
mod fits;
mod forecasts;
mod futures;
mod harness;
mod hierarchies;
mod import_files;
mod imports;
mod jobs;
mod limits;
mod memory;
mod monitoring;
mod openapi;
mod other_series;
mod plan_model;
mod plan_state;
mod plans;
mod postgres;
mod prefix;
mod problems;
mod recovery;
mod samples;
mod scenarios;
mod seasonal;
mod series;
mod storage;
mod upgrade;
mod webhooks;
