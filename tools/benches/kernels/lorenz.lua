local x, y, z, step, crossings = 1.0, 1.0, 1.0, 0.001, 0
for _ = 1, 15000000 do
    local dx = 10.0 * (y - x)
    local dy = x * (28.0 - z) - y
    local dz = x * y - 2.625 * z
    local next = x + step * dx
    if next * x < 0.0 then crossings = crossings + 1 end
    x = next
    y = y + step * dy
    z = z + step * dz
end
print(crossings)
print(math.floor(z * 1000000))
