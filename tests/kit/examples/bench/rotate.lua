-- wrk ... URL -- FILE THREADS [STATUS]
-- Sends the requests in FILE in turn, and prints its totals as a line of JSON.
-- luacheck: globals setup init request response done position unexpected

local threads = {} ---@type table[]
local requests = {} ---@type string[]
local latest = 0

---@param thread table
function setup(thread)
  thread:set("position", #threads)
  threads[#threads + 1] = thread
end

---@param args string[]
function init(args)
  for text in assert(io.open(args[1])):read("*a"):gmatch(".-\r\n\r\n") do
    requests[#requests + 1] = text
  end
  latest = math.floor(#requests * position / tonumber(args[2]))
  unexpected = 0
  -- Looking at answers slows wrk down, so it is done only on demand.
  local expected = tonumber(args[3] or "")
  response = expected and function(status)
    if status ~= expected then unexpected = unexpected + 1 end
  end
end

---@return string
function request()
  latest = latest % #requests + 1
  return requests[latest]
end

---@param summary table
---@param latency table
function done(summary, latency)
  local errors, others = summary.errors, 0
  for _, thread in ipairs(threads) do
    others = others + thread:get("unexpected")
  end
  print(string.format(
    '{"requests":%d,"micros":%d,"p99_micros":%d,"broken":%d,"from_400":%d,"unexpected":%d}',
    summary.requests, summary.duration, latency:percentile(99),
    errors.connect + errors.read + errors.write + errors.timeout, errors.status, others))
end
