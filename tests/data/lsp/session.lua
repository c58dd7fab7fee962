-- A user's session in Neovim, with the configuration from editors/neovim. It saves Loop.jasm.

local function problems()
  local found = vim.tbl_map(function(problem)
    return (problem.lnum + 1) .. " " .. problem.code
  end, vim.diagnostic.get(0))
  table.sort(found)
  return table.concat(found, ", ")
end

local function wait_for(expected)
  local arrived = vim.wait(60000, function()
    return problems():match(expected) ~= nil
  end)
  assert(arrived, ("expected diagnostics %q, found %q"):format(expected, problems()))
end

local function set_line(number, text)
  vim.api.nvim_buf_set_lines(0, number - 1, number, true, { text })
end

vim.cmd.edit("Loop.jasm")
wait_for("^4 unknown%-mnemonic$")

set_line(4, "    fconst_0;")
wait_for("5 wrong%-type")

set_line(4, "    iconst_0;")
wait_for("^%d+ missing%-frame")

local first = vim.diagnostic.get(0)[1]
vim.api.nvim_win_set_cursor(0, { first.lnum + 1, first.col })
vim.lsp.buf.code_action({ apply = true })
wait_for("^$")

vim.api.nvim_win_set_cursor(0, { 6, 0 })
vim.lsp.buf.rename("top")
assert(vim.wait(60000, function()
  return vim.fn.search("if_icmplt top;", "n") > 0
end))

vim.lsp.buf.format({ timeout_ms = 60000 })
vim.cmd.write()
