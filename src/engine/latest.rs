//! The last answer to a question that each call of a batch asks again.

use std::sync::{Mutex, PoisonError};

/// With the generation of the file system that it holds for.
pub struct Latest<Q, A>(Mutex<Option<(u64, Q, A)>>);

impl<Q, A> Default for Latest<Q, A> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<Q: Clone + PartialEq, A: Clone> Latest<Q, A> {
    pub fn get(&self, generation: u64, question: &Q, ask: impl FnOnce() -> A) -> A {
        let mut last = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        last.take_if(|(asked_in, asked, _)| *asked_in != generation || asked != question);
        last.get_or_insert_with(|| (generation, question.clone(), ask())).2.clone()
    }
}
