-- wrk script: counts the replies that are not a 200 with exactly the bytes of the file args[1].
local threads = {}

function setup(thread) table.insert(threads, thread) end

function init(args)
  wrong, expected = 0, io.open(args[1], "rb"):read("*a")
end

function response(status, _, body)
  if status ~= 200 or body ~= expected then wrong = wrong + 1 end
end

function done(summary, latency)
  local e = summary.errors
  local wrong = e.connect + e.read + e.write + e.timeout
  for _, thread in ipairs(threads) do wrong = wrong + thread:get("wrong") end
  io.write(string.format("result %d %d %d %d\n", summary.requests, summary.duration, latency:percentile(99), wrong))
end
