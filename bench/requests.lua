-- For wrk: sends the raw requests in a file in turn, and counts the answers by status.
-- Requests are separated by a zero byte.

local requests, turn, threads = {}, 0, {}
statuses = {}

function setup(thread)
  table.insert(threads, thread)
end

function init(arguments)
  for text in io.open(arguments[1], "rb"):read("*a"):gmatch("[^%z]+") do
    table.insert(requests, text)
  end
end

function request()
  turn = turn % #requests + 1
  return requests[turn]
end

function response(status)
  statuses[status] = (statuses[status] or 0) + 1
end

function done(summary)
  print("seconds", summary.duration / 1e6)
  for status, count in pairs(threads[1]:get("statuses")) do
    print("status", status, count)
  end
end
