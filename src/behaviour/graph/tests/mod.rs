mod corpus;
mod events;
mod flow;
mod limits;
mod math;
mod pointers;
mod time;
