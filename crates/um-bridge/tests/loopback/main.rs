//! The server and the client, each against hand-written HTTP and against the other, on the loopback address.

mod client;
mod server;

use std::net::SocketAddr;
use std::sync::Arc;

use sampler::{ConstantTerm, Level, Model, ModelError};
use um_bridge::{Offer, Server};

/// `Q_k(y) = (exp(y₀) + y₁ / 2^k, k)` on levels 0 to 3. It fails if `y₁` is 13, and panics if it is 666.
struct Toy {
    constant_term: Option<ConstantTerm>,
}

struct ToyLevel(usize);

impl Model for Toy {
    fn dimension(&self) -> usize {
        2
    }

    fn quantities(&self) -> usize {
        2
    }

    fn level(&self, index: usize) -> Result<Option<Arc<dyn Level>>, ModelError> {
        Ok((index < 4).then(|| Arc::new(ToyLevel(index)) as _))
    }

    fn constant_term(&self) -> Option<ConstantTerm> {
        self.constant_term.clone()
    }
}

impl Level for ToyLevel {
    fn identity(&self) -> String {
        format!("toy {}", self.0)
    }

    fn cost(&self) -> f64 {
        1.0
    }

    fn evaluate(&self, inputs: &[f64], outputs: &mut [f64]) -> Result<(), ModelError> {
        for (y, values) in inputs.chunks(2).zip(outputs.chunks_mut(2)) {
            assert_ne!(y[1], 666.0, "this panic is part of a test");
            if y[1] == 13.0 {
                return Err(ModelError::failed("the solver broke down"));
            }
            values.copy_from_slice(&[y[0].exp() + y[1] / f64::from(1 << self.0), self.0 as f64]);
        }
        Ok(())
    }
}

/// Serves the toy, at level 1 by default and up to level 5, while `test` runs.
fn with_server(constant_term: Option<ConstantTerm>, test: impl FnOnce(SocketAddr)) {
    struct Stopper<'a>(&'a Server);
    impl Drop for Stopper<'_> {
        fn drop(&mut self) {
            self.0.stop();
        }
    }

    let server = Server::bind("127.0.0.1:0").unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| server.serve(&Toy { constant_term }, &Offer::new(1, 5)));
        let _stopper = Stopper(&server);
        test(server.address());
    });
}
