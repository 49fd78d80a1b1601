//! A relay on loopback whose connections can go silent, as they do in a failover: no answer and no error.

use std::{
    io::{Read, Write},
    net::{Shutdown, TcpListener, TcpStream},
    sync::{Arc, Mutex},
};

use super::eventually;

pub struct Relay {
    pub port: u16,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    /// Only connections made in this era are relayed.
    era: usize,
    /// The era ends when these bytes pass.
    trigger: Option<&'static str>,
    silences_new: bool,
    /// Kept, so that neither side sees a silent connection close.
    sockets: Vec<TcpStream>,
}

pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

impl Relay {
    pub fn to(target: u16) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let relay = Self { port: listener.local_addr().unwrap().port(), state: Arc::default() };
        let state = relay.state.clone();
        std::thread::spawn(move || listener.incoming().for_each(|client| connect(client.unwrap(), target, &state)));
        relay
    }

    /// Waits until `text` is sent, and from then on passes nothing on the connections that exist.
    pub fn go_silent_at(&self, text: &'static str) {
        self.state.lock().unwrap().trigger = Some(text);
        eventually(text, || self.state.lock().unwrap().trigger.is_none().then_some(()));
    }

    pub fn silence_new_connections(&self, silences_new: bool) {
        self.state.lock().unwrap().silences_new = silences_new;
    }
}

fn connect(client: TcpStream, target: u16, shared: &Arc<Mutex<State>>) {
    let mut state = shared.lock().unwrap();
    if state.silences_new {
        return state.sockets.push(client);
    }
    let server = TcpStream::connect(("127.0.0.1", target)).unwrap();
    for (from, to) in [(&client, &server), (&server, &client)] {
        let ends = [from, to].map(|socket| socket.try_clone().unwrap());
        let shared = shared.clone();
        let era = state.era;
        to.set_nodelay(true).unwrap();
        std::thread::spawn(move || pass_on(ends, era, &shared));
    }
    state.sockets.extend([client, server]);
}

fn pass_on([mut from, mut to]: [TcpStream; 2], era: usize, shared: &Mutex<State>) {
    let mut buffer = vec![0; 64 << 10];
    loop {
        let length = from.read(&mut buffer).unwrap_or(0);
        let bytes = &buffer[..length];
        let mut state = shared.lock().unwrap();
        if state.trigger.take_if(|text| bytes.windows(text.len()).any(|window| window == text.as_bytes())).is_some() {
            state.era += 1;
        }
        if state.era != era {
            return;
        }
        drop(state);
        if bytes.is_empty() || to.write_all(bytes).is_err() {
            let _ = to.shutdown(Shutdown::Write);
            return;
        }
    }
}
