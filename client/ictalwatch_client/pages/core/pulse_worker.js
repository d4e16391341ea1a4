// A hidden tab's own timers may fire once a minute. A worker's are not slowed.
setInterval(() => postMessage(null), 250);
