//! A real Redis or S3 server on loopback.

use std::fs;
use std::net::{TcpListener, TcpStream};
use std::path::PathBuf;
use std::process::{Child, Stdio};

use super::{Project, wait_until};

pub const PASSWORD: &str = "not-for-logs";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Service {
    Redis,
    S3,
}

pub struct Server {
    pub service: Service,
    pub child: Child,
    port: u16,
    objects: PathBuf,
}

impl Server {
    /// Also points `p` at it. The address has a host name, so that the binary must resolve one.
    pub fn start(service: Service, p: &Project) -> Self {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let script = match service {
            Service::Redis => {
                p.needs("redis-server").set("RALPH_CACHE_REMOTE", format!("redis://:{PASSWORD}@localhost:{port}"));
                format!("exec redis-server --bind 127.0.0.1 --port {port} --requirepass {PASSWORD} --save ''")
            }
            Service::S3 => {
                p.needs("s3s-fs").ok("mkdir -p ../s3/bucket").set("RALPH_CACHE_REMOTE", "s3://bucket/team/a");
                p.set("AWS_ENDPOINT_URL", format!("http://localhost:{port}"));
                p.set("AWS_ACCESS_KEY_ID", "tests").set("AWS_SECRET_ACCESS_KEY", PASSWORD);
                format!("exec s3s-fs --host 127.0.0.1 --port {port} --access-key tests --secret-key {PASSWORD} ../s3")
            }
        };
        p.set("RALPH_CACHE_REMOTE_KEY", "signing-secret").set("RALPH_CACHE_REMOTE_TIMEOUT", "30s");
        let child = p.command(&script).stdout(Stdio::null()).spawn().unwrap();
        wait_until("the server listens", || TcpStream::connect(("127.0.0.1", port)).is_ok());
        Self { service, child, port, objects: p.base.join("s3/bucket/team/a/v2") }
    }

    pub fn redis<T: redis::FromRedisValue>(&self, command: &redis::Cmd) -> T {
        let client = redis::Client::open(format!("redis://:{PASSWORD}@127.0.0.1:{}", self.port)).unwrap();
        command.query(&mut client.get_connection().unwrap()).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        match self.service {
            Service::Redis => self.redis(redis::cmd("KEYS").arg("*")),
            Service::S3 => fs::read_dir(&self.objects)
                .into_iter()
                .flatten()
                .map(|file| file.unwrap().file_name().into_string().unwrap())
                .collect(),
        }
    }

    pub fn get(&self, name: &str) -> Vec<u8> {
        match self.service {
            Service::Redis => self.redis(redis::cmd("GET").arg(name)),
            Service::S3 => fs::read(self.objects.join(name)).unwrap(),
        }
    }

    pub fn put(&self, name: &str, bytes: &[u8]) {
        match self.service {
            Service::Redis => self.redis(redis::cmd("SET").arg(name).arg(bytes)),
            Service::S3 => fs::write(self.objects.join(name), bytes).unwrap(),
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
