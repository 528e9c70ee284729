//! A web server on loopback, whose answers a test gives.
//!
//! It also speaks TLS, and acts as an HTTP or SOCKS5 proxy. As a proxy it answers by itself, and forwards nothing.

use std::{
    fs,
    io::{self, Read, Write},
    net::{TcpListener, TcpStream},
    process::Command,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, AtomicUsize, Ordering},
    },
    thread::{self, JoinHandle},
};

use rustls::{ServerConfig, ServerConnection, StreamOwned, pki_types::PrivatePkcs8KeyDer};

use super::{Oxf, Ran, busy, fixture, picture};

const SOCKS_VERSION: u8 = 5;
const TLS_HANDSHAKE: u8 = 22;

pub struct Server {
    pub url: String,
    shared: Arc<Shared>,
    listening: JoinHandle<()>,
}

struct Shared {
    respond: Box<dyn Fn(&str, &str) -> Vec<u8> + Send + Sync>,
    requests: Mutex<Vec<String>>,
    tunnels: Mutex<Vec<String>>,
    connections: AtomicUsize,
    is_stopped: AtomicBool,
}

pub fn answer(status: &str, headers: &str, body: impl AsRef<[u8]>) -> Vec<u8> {
    let length = body.as_ref().len();
    let head = format!("HTTP/1.1 {status}\r\n{headers}Content-Length: {length}\r\nConnection: close\r\n\r\n");
    [head.as_bytes(), body.as_ref()].concat()
}

pub fn found(body: impl AsRef<[u8]>) -> Vec<u8> {
    answer("200 OK", "", body)
}

/// The same answer, after which the connection stays open.
pub fn kept_alive(mut answer: Vec<u8>) -> Vec<u8> {
    let close = b"Connection: close";
    let start = position(&answer, close).unwrap();
    answer.splice(start..start + close.len(), *b"Connection: keep-alive");
    answer
}

fn position(bytes: &[u8], part: &[u8]) -> Option<usize> {
    bytes.windows(part.len()).position(|window| window == part)
}

/// A PNG of one pixel.
pub fn pixel(colour: [u8; 3]) -> Vec<u8> {
    picture::png(1, 1, |_, _| picture::opaque(colour))
}

/// An empty scene with this name.
pub fn named(name: &str) -> String {
    Oxf::new([]).with("name", name.into()).text()
}

/// The authority that signed the server's certificate, which is for 127.0.0.1 and scenes.invalid.
pub fn authority() -> String {
    fixture("tls/authority.pem")
}

pub fn ran(command: &mut Command) -> Ran {
    let _busy = busy();
    command.output().unwrap().into()
}

impl Ran {
    /// The scene's name in the output of `info --json`.
    pub fn name(&self) -> String {
        self.lines()[0]["name"].as_str().unwrap().to_owned()
    }

    #[track_caller]
    pub fn fails_with(&self, cause: &str) {
        let output = format!("{}{}", self.out, self.err);
        assert!(self.code == 1 && output.contains(cause), "{}: {output}", self.code);
    }
}

impl Server {
    /// `respond` is given the request's target and its headers in lower case, on a thread for each connection.
    pub fn new(respond: impl Fn(&str, &str) -> Vec<u8> + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let shared = Arc::new(Shared {
            respond: Box::new(respond),
            requests: Mutex::default(),
            tunnels: Mutex::default(),
            connections: AtomicUsize::new(0),
            is_stopped: AtomicBool::new(false),
        });
        let url = format!("http://{}", listener.local_addr().unwrap());

        let listening = thread::spawn({
            let shared = shared.clone();
            move || {
                for stream in listener.incoming().flatten() {
                    if shared.is_stopped.load(Ordering::SeqCst) {
                        return;
                    }
                    shared.connections.fetch_add(1, Ordering::Relaxed);
                    let shared = shared.clone();
                    thread::spawn(move || shared.accept(stream));
                }
            }
        });
        Self { url, shared, listening }
    }

    /// Closes the port, so that connections are refused.
    pub fn stop(self) {
        self.shared.is_stopped.store(true, Ordering::SeqCst);
        // A last connection wakes the thread.
        TcpStream::connect(self.url.trim_start_matches("http://")).unwrap();
        self.listening.join().unwrap();
    }

    /// Gives the answers one after the other, and then repeats the last. An empty one drops the connection.
    pub fn in_turn<const N: usize>(answers: [Vec<u8>; N]) -> Self {
        let turn = AtomicUsize::new(0);
        Self::new(move |_, _| answers[turn.fetch_add(1, Ordering::Relaxed).min(N - 1)].clone())
    }

    pub fn requests(&self) -> Vec<String> {
        self.shared.requests.lock().unwrap().clone()
    }

    /// The tunnels that were asked for, as `CONNECT host:port` or `SOCKS5 host:port`, each followed by any credentials.
    pub fn tunnels(&self) -> Vec<String> {
        self.shared.tunnels.lock().unwrap().clone()
    }

    pub fn connections(&self) -> usize {
        self.shared.connections.load(Ordering::Relaxed)
    }
}

trait Duplex: Read + Write {}

impl<Stream: Read + Write> Duplex for Stream {}

impl Shared {
    /// Tells the protocol by its first byte, again after a SOCKS handshake.
    fn accept(&self, mut stream: TcpStream) -> io::Result<()> {
        loop {
            let mut first = [0];
            stream.peek(&mut first)?;
            match first[0] {
                SOCKS_VERSION => self.accept_socks(&mut stream)?,
                TLS_HANDSHAKE => return self.serve(&mut StreamOwned::new(tls_connection(), stream)),
                _ => return self.serve(&mut stream),
            }
        }
    }

    fn serve(&self, mut stream: &mut dyn Duplex) -> io::Result<()> {
        loop {
            let head = read_head(&mut stream)?;
            let target = head.split(' ').nth(1).unwrap();
            if head.starts_with("CONNECT") {
                let credentials = head.lines().find_map(|line| line.strip_prefix("Proxy-Authorization:"));
                self.tunnels.lock().unwrap().push(format!("CONNECT {target}{}", credentials.unwrap_or_default()));
                stream.write_all(b"HTTP/1.1 200 Connected\r\n\r\n")?;
                return self.serve(&mut StreamOwned::new(tls_connection(), stream));
            }
            self.requests.lock().unwrap().push(target.to_owned());

            let answer = (self.respond)(target, &head.to_lowercase());
            stream.write_all(&answer)?;
            stream.flush()?;
            if position(&answer, b"Connection: keep-alive").is_none() {
                return Ok(());
            }
        }
    }

    fn accept_socks(&self, stream: &mut TcpStream) -> io::Result<()> {
        const NO_PASSWORD: u8 = 0;
        const PASSWORD: u8 = 2;
        const DOMAIN_NAME: u8 = 3;

        let [_version] = read_array(stream)?;
        let mut credentials = String::new();
        if read_counted(stream)?.as_bytes().contains(&PASSWORD) {
            stream.write_all(&[SOCKS_VERSION, PASSWORD])?;
            let [version] = read_array(stream)?;
            credentials = format!(" {}:{}", read_counted(stream)?, read_counted(stream)?);
            stream.write_all(&[version, 0])?;
        } else {
            stream.write_all(&[SOCKS_VERSION, NO_PASSWORD])?;
        }

        let [_version, _command, _reserved, address_type] = read_array(stream)?;
        assert_eq!(address_type, DOMAIN_NAME);
        let host = read_counted(stream)?;
        let port = u16::from_be_bytes(read_array(stream)?);
        self.tunnels.lock().unwrap().push(format!("SOCKS5 {host}:{port}{credentials}"));
        // Success, bound to 0.0.0.0:0.
        stream.write_all(&[SOCKS_VERSION, 0, 0, 1, 0, 0, 0, 0, 0, 0])
    }
}

fn read_array<const N: usize>(stream: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    stream.read_exact(&mut bytes)?;
    Ok(bytes)
}

/// Reads text that follows its length in one byte.
fn read_counted(stream: &mut impl Read) -> io::Result<String> {
    let [length] = read_array(stream)?;
    io::read_to_string(stream.take(length.into()))
}

/// Reads a request line and its headers, and no byte more.
fn read_head(stream: &mut impl Read) -> io::Result<String> {
    let mut head = Vec::new();
    while !head.ends_with(b"\r\n\r\n") {
        head.extend(read_array::<1>(stream)?);
    }
    Ok(String::from_utf8_lossy(&head).replace('\r', ""))
}

#[expect(deprecated, reason = "the other provider needs a C toolchain with CMake to build")]
fn tls_connection() -> ServerConnection {
    let certificate = fs::read(fixture("tls/server.der")).unwrap();
    let key = PrivatePkcs8KeyDer::from(fs::read(fixture("tls/server-key.der")).unwrap());
    let config = ServerConfig::builder_with_provider(Arc::new(rustls::crypto::ring::default_provider()))
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(vec![certificate.into()], key.into())
        .unwrap();
    ServerConnection::new(Arc::new(config)).unwrap()
}
