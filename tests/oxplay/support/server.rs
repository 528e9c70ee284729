//! A web server on loopback, whose answers a test gives.

use std::{
    io::{BufRead, BufReader, Write},
    net::TcpListener,
    sync::{Arc, Mutex},
};

pub struct Server {
    pub url: String,
    requests: Arc<Mutex<Vec<String>>>,
}

pub fn answer(status: &str, headers: &str, body: impl AsRef<[u8]>) -> Vec<u8> {
    [
        format!("HTTP/1.1 {status}\r\n{headers}Content-Length: {}\r\nConnection: close\r\n\r\n", body.as_ref().len())
            .as_bytes(),
        body.as_ref(),
    ]
    .concat()
}

pub fn found(body: impl AsRef<[u8]>) -> Vec<u8> {
    answer("200 OK", "", body)
}

impl Server {
    /// `respond` is given the path and the request's headers in lower case, on a thread for each request.
    pub fn new(respond: impl Fn(&str, &str) -> Vec<u8> + Send + Sync + 'static) -> Self {
        let (listener, respond) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(respond));
        let server = Self { url: format!("http://{}", listener.local_addr().unwrap()), requests: Arc::default() };
        let requests = server.requests.clone();
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let (respond, requests) = (respond.clone(), requests.clone());
                std::thread::spawn(move || {
                    let lines: Vec<String> = BufReader::new(&stream)
                        .lines()
                        .map_while(Result::ok)
                        .take_while(|line| !line.is_empty())
                        .collect();
                    let path = lines.first()?.split(' ').nth(1)?;
                    requests.lock().unwrap().push(path.to_owned());
                    stream.write_all(&respond(path, &lines.join("\n").to_lowercase())).ok()
                });
            }
        });
        server
    }

    pub fn requests(&self) -> Vec<String> {
        self.requests.lock().unwrap().clone()
    }
}
