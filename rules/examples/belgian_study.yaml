# The paper's first case study (its Table 5):  elasdsl compare --study belgian_study
question: What if Belgium gave its exceptions less priority?
policies:
  - eurotransplant_2016
  - belgium_capped_30
  - belgium_capped_25
  - belgium_slower
  - belgium_slower_capped_25
  - belgium_slowest
  - belgium_slower_lowered
  - belgium_slowest_lowered
# As in the paper, an exception that was granted before the start begins at the policy's value.
earlier_grants: policy
where: country == Belgium and not urgent
# The paper counts transplants of DBD livers only, since Belgian centres choose the recipient of a DCD liver.
by: [has_exception, dcd]
runs: 50
